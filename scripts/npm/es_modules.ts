// Compiles the sources into ES modules for Node, with their types.

import ts from "typescript";

/** The compiled package. Paths start at the root of the checkout. */
export interface Compiled {
  /** The text of each `.js`, `.d.ts` and `.json` file, by its path. */
  files: Map<string, string>;
  /** The version of each npm package that is imported, by its name. */
  dependencies: Record<string, string>;
}

const OUT = "out";

const OPTIONS: ts.CompilerOptions = {
  outDir: OUT,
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
};

const NPM_IMPORT = /from "npm:(.+)@(.+)"/g;
const DISPOSABLE_TYPES = '/// <reference lib="esnext.disposable" />\n';

/** Points the imports that the compiler leaves alone at `.js` files and plain package names. */
function finishCode(text: string): string {
  // The compiler misses a dynamic import that follows a `using` declaration.
  return text.replace(/(\bimport\("\.[^"]*)\.ts"/g, '$1.js"').replace(NPM_IMPORT, 'from "$1"');
}

function finishTypes(text: string): string {
  const header = text.includes("Disposable") ? DISPOSABLE_TYPES : "";
  return header + finishCode(text).replace(/(\bfrom "\.[^"]*)\.ts"/g, '$1.js"');
}

/** Compiles the entry points and all that they import. */
export function compile(entryPoints: string[]): Compiled {
  const files = new Map<string, string>();
  const dependencies: Record<string, string> = {};
  const program = ts.createProgram([...entryPoints, "lib/runtime/node.ts"], OPTIONS);
  const { diagnostics } = program.emit(undefined, (path, text) => {
    for (const [, name, version] of text.matchAll(NPM_IMPORT)) dependencies[name] = version;
    const finished = path.endsWith(".d.ts") ? finishTypes(text) : finishCode(text);
    files.set(path.slice(`${OUT}/`.length), finished);
  });
  if (diagnostics.length > 0) {
    throw new Error(ts.flattenDiagnosticMessageText(diagnostics[0].messageText, "\n"));
  }
  for (const extension of ["js", "d.ts"]) {
    files.set(`lib/runtime/mod.${extension}`, files.get(`lib/runtime/node.${extension}`)!);
    files.delete(`lib/runtime/node.${extension}`);
    files.delete(`lib/runtime/deno.${extension}`);
  }
  return { files, dependencies };
}
