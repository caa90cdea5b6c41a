// The package.json of the npm package.

import manifest from "../../deno.json" with { type: "json" };

/** The library's entry points, as `[subpath, source file without its extension]`. */
export const ENTRY_POINTS: [string, string][] = Object.entries(manifest.exports)
  .filter(([subpath]) => subpath !== "./cli" && subpath !== "./codegen")
  .map(([subpath, file]) => [subpath, file.slice("./".length, -".ts".length)]);

/**
 * Whoever loads an entry point gets one copy of the code, by `import` and by `require` alike, so
 * that `instanceof` holds. Node gets the CommonJS files. A bundler knows the condition `module`,
 * and gets the ES modules, which it can prune and can put into a bundle of either format.
 */
function conditionsOf(stem: string): object {
  return {
    module: `./${stem}.js`,
    import: { types: `./cjs/${stem}.d.mts`, default: `./cjs/${stem}.mjs` },
    default: { types: `./cjs/${stem}.d.ts`, default: `./cjs/${stem}.js` },
  };
}

/** The content of package.json. */
export function packageJson(dependencies: Record<string, string>): object {
  const exports = ENTRY_POINTS.map(([subpath, stem]) => [subpath, conditionsOf(stem)]);
  // TypeScript 5 ignores `exports` under `"module": "commonjs"`, and reads `typesVersions`.
  const typePaths = ENTRY_POINTS
    .filter(([subpath]) => subpath !== ".")
    .map(([subpath, stem]) => [subpath.slice("./".length), [`./cjs/${stem}.d.ts`]]);
  return {
    name: manifest.name,
    version: manifest.version,
    description: "Typed clients, JSON-RPC, IPC and chain streams for Bitcoin Core",
    license: manifest.license,
    type: "module",
    engines: { node: ">=22.12" },
    bin: { btc: "btc.js", "btc-codegen": "btc-codegen.js" },
    main: "./cjs/mod.js",
    types: "./cjs/mod.d.ts",
    typesVersions: { "*": Object.fromEntries(typePaths) },
    exports: {
      ...Object.fromEntries(exports),
      "./specs/*": "./specs/*",
      "./package.json": "./package.json",
    },
    dependencies,
  };
}
