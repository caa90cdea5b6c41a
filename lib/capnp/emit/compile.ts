import { ConfigError, errnoOf, SpecError } from "../../common/errors.ts";
import { isAbsolute } from "../../common/path.ts";
import { run, stat } from "../../runtime/mod.ts";
import { readRequest, type Request } from "./request.ts";

/** Has the `capnp` program read schema files. `importPaths` are searched for `import "/…"`. */
export async function compile(
  files: readonly string[],
  importPaths: readonly string[] = [],
): Promise<Request> {
  const missing = files.find((file) => stat(file)?.kind !== "file");
  if (missing !== undefined) {
    throw new SpecError(`Cannot read the schema ${missing}: it is no file`);
  }
  const args = [
    ...importPaths.map((path) => `--import-path=${path}`),
    // With `./` before it, no name can pass for a flag.
    ...files.map((file) => isAbsolute(file) ? file : `./${file}`),
  ];
  const { code, stdout, stderr } = await run("capnp", ["compile", "-o-", ...args]).catch(
    (cause) => {
      if (errnoOf(cause) !== "ENOENT") throw cause;
      throw new ConfigError("Cannot find the program capnp: install the package capnproto", {
        cause,
      });
    },
  );
  if (code === 0) return readRequest(stdout);
  const [first, ...more] = stderr.trim().split("\n").filter((line) => !line.includes("warning:"));
  throw new SpecError(
    `Cannot compile the schema: ${first}${more.length > 0 ? ` (and ${more.length} more)` : ""}`,
  );
}

/** The name of the file that holds a schema's bindings. */
export function moduleName(schemaPath: string): string {
  return schemaPath.replace(/^.*[\\/]|\.capnp$/gs, "") + ".ts";
}
