// Writes the npm package into dist/npm, or into the folder that is given: JavaScript with its
// types.

import { cpSync, renameSync, rmSync } from "node:fs";
import ts from "typescript";
import manifest from "../deno.json" with { type: "json" };

const out = Deno.args[0] ?? "dist/npm";
const { name, version, license, exports } = manifest;
const entries = Object.entries(exports).filter(([path]) =>
  path !== "./cli" && path !== "./codegen"
);

for (const folder of ["lib", "specs"]) rmSync(`${out}/${folder}`, { recursive: true, force: true });
const program = ts.createProgram([
  ...entries.map(([, file]) => file),
  "lib/cli/main.ts",
  "lib/runtime/node.ts",
], {
  outDir: out,
  rootDir: ".",
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  resolveJsonModule: true,
  rewriteRelativeImportExtensions: true,
  declaration: true,
  stripInternal: true,
  // `deno check` checks the sources.
  noCheck: true,
});
const dependencies: Record<string, string> = {};
const { diagnostics } = program.emit(undefined, (path, emitted) => {
  // The compiler misses a dynamic import that follows a `using` declaration.
  const withImports = emitted.replace(/(\bimport\("\.[^"]*)\.ts"/g, '$1.js"');
  const text = withImports.replace(/from "npm:(.+)@(.+)"/g, (_, dependency, pinned) => {
    dependencies[dependency] = pinned;
    return `from "${dependency}"`;
  });
  const isTypes = path.endsWith(".d.ts");
  const lib = isTypes && text.includes("Disposable")
    ? '/// <reference lib="esnext.disposable" />\n'
    : "";
  Deno.mkdirSync(path.replace(/[^/]*$/, ""), { recursive: true });
  Deno.writeTextFileSync(
    path,
    isTypes ? lib + text.replace(/(from "\.[^"]*)\.ts"/g, '$1.js"') : text,
  );
});
if (diagnostics.length > 0) {
  throw new Error(ts.flattenDiagnosticMessageText(diagnostics[0].messageText, "\n"));
}
for (const kind of ["js", "d.ts"]) {
  renameSync(`${out}/lib/runtime/node.${kind}`, `${out}/lib/runtime/mod.${kind}`);
}

for (const path of ["README.md", "LICENSE", "schemas"]) {
  cpSync(path, `${out}/${path}`, { recursive: true });
}
for (const bin of ["btc", "btc-codegen"]) cpSync("scripts/npm_bin.js", `${out}/${bin}.js`);
const description = "Typed clients, JSON-RPC, IPC and chain streams for Bitcoin Core";
Deno.writeTextFileSync(`${out}/deno.json`, JSON.stringify({ version }));
Deno.writeTextFileSync(
  `${out}/package.json`,
  JSON.stringify(
    {
      name,
      version,
      description,
      license,
      type: "module",
      engines: { node: ">=22.12" },
      bin: { btc: "btc.js", "btc-codegen": "btc-codegen.js" },
      exports: {
        ...Object.fromEntries(entries.map(([path, file]) => [path, file.replace(/ts$/, "js")])),
        "./specs/*": "./specs/*",
      },
      dependencies,
    },
    null,
    2,
  ) + "\n",
);
console.log(`Wrote ${out}: npm pack turns it into a package`);
