from catalake.cli import main

main()
