// Writes the npm package into dist/npm, or into the folder that is given.
//
// Its root holds ES modules, for the two commands and for bundlers. `cjs/` holds the library as
// CommonJS, with the types.

import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import manifest from "../deno.json" with { type: "json" };
import { toCommonJs, wrapperOf } from "./npm/commonjs.ts";
import { compile } from "./npm/es_modules.ts";
import { ENTRY_POINTS, packageJson } from "./npm/package_json.ts";

const out = Deno.args[0] ?? "dist/npm";

function write(path: string, text: string): void {
  mkdirSync(dirname(`${out}/${path}`), { recursive: true });
  writeFileSync(`${out}/${path}`, text);
}

function writeJson(path: string, value: object): void {
  write(path, JSON.stringify(value, null, 2) + "\n");
}

for (const folder of ["lib", "cjs", "specs"]) {
  rmSync(`${out}/${folder}`, { recursive: true, force: true });
}

const sources = ENTRY_POINTS.map(([, stem]) => `${stem}.ts`);
const { files, dependencies } = compile([...sources, "lib/cli/main.ts"]);
for (const [path, text] of files) {
  const isLibrary = !path.startsWith("lib/cli/");
  if (!path.endsWith(".d.ts")) write(path, text);
  if (isLibrary && path.endsWith(".d.ts")) write(`cjs/${path}`, text);
  if (isLibrary && path.endsWith(".js")) write(`cjs/${path}`, toCommonJs(text));
}
for (const [, stem] of ENTRY_POINTS) {
  const name = `${basename(stem)}.js`;
  const exportNames = Object.keys(await import(`../${stem}.ts`));
  write(`cjs/${stem}.mjs`, wrapperOf(name, exportNames));
  write(`cjs/${stem}.d.mts`, `export * from "./${name}";\n`);
}

for (const path of ["README.md", "LICENSE", "schemas"]) {
  cpSync(path, `${out}/${path}`, { recursive: true });
}
for (const bin of ["btc", "btc-codegen"]) cpSync("scripts/npm/bin.js", `${out}/${bin}.js`);
writeJson("deno.json", { version: manifest.version });
writeJson("cjs/package.json", { type: "commonjs" });
writeJson("package.json", packageJson(dependencies));
console.log(`Wrote ${out}: npm pack turns it into a package`);
