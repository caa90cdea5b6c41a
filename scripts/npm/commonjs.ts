// Makes the CommonJS half of the npm package from the compiled ES modules.

import ts from "typescript";

const OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.CommonJS,
  esModuleInterop: true,
};

/**
 * Turns an ES module into CommonJS, for a folder one below the package's root. A dynamic import
 * becomes a late `require`, since Jest has no `import()`.
 */
export function toCommonJs(code: string): string {
  const { outputText } = ts.transpileModule(code, { compilerOptions: OPTIONS });
  // Both halves read the one copy of the specs.
  return outputText.replace(/require\("((?:\.\.\/)+specs\/)/g, 'require("../$1');
}

/** An ES module that passes on the exports of the CommonJS file `name`, which lies beside it. */
export function wrapperOf(name: string, exportNames: string[]): string {
  // `export *` would also pass on the marker `__esModule`.
  return `export { ${exportNames.join(", ")} } from "./${name}";\n`;
}
