// Runs the `capnp` program, which parses and checks schemas for us.

import { ConfigError, errnoOf, SpecError } from "../../common/errors.ts";
import { isAbsolute } from "../../common/path.ts";
import { run, stat } from "../../runtime/mod.ts";
import type { CodeGeneratorRequest } from "./model.ts";
import { readCodeGeneratorRequest } from "./request.ts";

/** Compiles schema files. An `import "/…"` is looked for in the folders of `importPaths`. */
export async function compile(
  files: readonly string[],
  importPaths: readonly string[] = [],
): Promise<CodeGeneratorRequest> {
  for (const file of files) {
    if (stat(file)?.kind !== "file") {
      throw new SpecError(`Cannot read the schema ${file}: it is no file`);
    }
  }
  const args = [
    "compile",
    // This prints the request, where a code generator would otherwise be started.
    "-o-",
    ...importPaths.map((path) => `--import-path=${path}`),
    // With `./` before it, no name can pass for a flag.
    ...files.map((file) => isAbsolute(file) ? file : `./${file}`),
  ];
  const { code, stdout, stderr } = await run("capnp", args).catch(explainMissingProgram);
  if (code !== 0) throw new SpecError(`Cannot compile the schema: ${summarizeErrors(stderr)}`);
  return readCodeGeneratorRequest(stdout);
}

function explainMissingProgram(cause: unknown): never {
  if (errnoOf(cause) !== "ENOENT") throw cause;
  throw new ConfigError("Cannot find the program capnp: install the package capnproto", { cause });
}

/** Gives the compiler's first error, and the number of the others. */
function summarizeErrors(stderr: string): string {
  const [first, ...others] = stderr.trim().split("\n").filter((line) => !line.includes("warning:"));
  return others.length > 0 ? `${first} (and ${others.length} more)` : first;
}

/** Gives the name of the file that holds a schema's bindings: `a.ts` for `schemas/a.capnp`. */
export function moduleName(schemaPath: string): string {
  const fileName = schemaPath.replace(/^.*[\\/]/s, "");
  return fileName.replace(/\.capnp$/, "") + ".ts";
}
