import java.nio.file.Path;
import java.util.HashMap;
import java.util.Scanner;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.dbms.api.DatabaseManagementServiceBuilder;

/** Each line of input names a folder with a neo4j.conf. Its server is started, or else stopped. */
class Launcher {
    public static void main(String[] arguments) {
        var running = new HashMap<Path, DatabaseManagementService>();
        for (var lines = new Scanner(System.in); lines.hasNextLine(); System.out.println("done")) {
            var home = Path.of(lines.nextLine());
            if (running.containsKey(home)) {
                running.remove(home).shutdown();
            } else {
                var builder = new DatabaseManagementServiceBuilder(home);
                running.put(home, builder.loadPropertiesFromFile(home.resolve("neo4j.conf")).build());
            }
        }
        Runtime.getRuntime().halt(0);
    }
}
