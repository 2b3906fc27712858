// Rebuilds the query console's editor and its licences: `npm ci && npm run build` in this folder.

import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const TARGET = "../../app/catalake/web/static/vendor/codemirror";

const { metafile } = await build({
  entryPoints: ["codemirror.js"],
  outfile: `${TARGET}/codemirror.min.js`,
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  legalComments: "none",
  metafile: true,
});

function licence(folder) {
  const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`));
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  if (!file) throw new Error(`${name} comes without a licence.`);
  return `== ${name} ${version} ==\n\n${readFileSync(`${folder}/${file}`, "utf8").trim()}\n`;
}

const included = Object.entries(Object.values(metafile.outputs)[0].inputs)
  .filter(([, { bytesInOutput }]) => bytesInOutput)
  .flatMap(([path]) => path.match(/.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
writeFileSync(`${TARGET}/LICENSE`, [...new Set(included)].sort().map(licence).join("\n"));
