// `btc capnp gen`.

import { emitBindings } from "../capnp/emit/bindings.ts";
import { compile, moduleName } from "../capnp/emit/compile.ts";
import { within } from "../common/path.ts";
import { printable } from "../common/text.ts";
import { writeFiles } from "../emit/output_files.ts";
import {
  type Command,
  defineCommand,
  type FlagTable,
  type Invocation,
  UsageError,
} from "./command.ts";
import { print } from "./output.ts";

const DEFAULT_OUT = "output";
const DEFAULT_RUNTIME = "@btc-toolkit/btc/capnp";

const FLAGS = {
  out: {
    kind: "value",
    placeholder: "dir",
    help: `the folder to write into (default: ${DEFAULT_OUT})`,
  },
  include: {
    kind: "list",
    placeholder: "dir",
    help: 'a folder in which to look for import "/…"; may be repeated',
  },
  runtime: {
    kind: "value",
    placeholder: "module",
    help: `where bindings import the engine from (default: ${DEFAULT_RUNTIME})`,
  },
} satisfies FlagTable;

/** What other bindings import a schema's bindings as. That is a URL, so some signs are escaped. */
function importSpecifier(schemaPath: string): string {
  return `./${moduleName(schemaPath).replace(/[#?%]/g, encodeURIComponent)}`;
}

async function run({ args, flags }: Invocation<typeof FLAGS>): Promise<void> {
  const { out = DEFAULT_OUT, runtime = DEFAULT_RUNTIME } = flags;
  const request = await compile(args, flags.include);
  const paths = request.files.map((id) => request.nodes.get(id)!.name);
  if (new Set(paths.map(moduleName)).size < paths.length) {
    throw new UsageError("Two schemas have one name: generate them into separate folders");
  }
  const moduleOf = (path: string): string | undefined =>
    paths.includes(path) ? importSpecifier(path) : undefined;
  const files = new Map<string, string>();
  for (const [index, id] of request.files.entries()) {
    const target = within(out, moduleName(paths[index]));
    files.set(target, emitBindings(request, id, { runtime, moduleOf }));
  }
  writeFiles(files);
  for (const path of files.keys()) print(printable(path));
}

export const commands: Command[] = [defineCommand({
  name: "capnp gen",
  summary: "Generate TypeScript bindings from Cap'n Proto schemas. It needs the capnp program.",
  args: [{
    name: "file",
    repeats: true,
    help: "the schemas; the types that they import from others are copied in",
  }],
  flags: FLAGS,
  examples: ["btc capnp gen counter.capnp --out src"],
  run,
})];
