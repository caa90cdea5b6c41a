import { emitBindings } from "../capnp/emit/bindings.ts";
import { compile, moduleName } from "../capnp/emit/compile.ts";
import { within } from "../common/path.ts";
import { printable } from "../common/text.ts";
import { writeFiles } from "../emit/output_files.ts";
import { type Command, type Invocation, UsageError } from "./command.ts";
import { print } from "./output.ts";

async function run({ args, flags }: Invocation): Promise<void> {
  const { out = "output", include, runtime = "@btc-toolkit/btc/capnp" } = flags as Record<
    string,
    string | undefined
  >;
  const request = await compile(args, include === undefined ? [] : [include]);
  const paths = request.files.map((id) => request.nodes.get(id)!.name);
  if (new Set(paths.map(moduleName)).size < paths.length) {
    throw new UsageError("Two schemas have one name: generate them into separate folders");
  }
  const moduleOf = (path: string): string | undefined =>
    paths.includes(path)
      ? `./${moduleName(path).replace(/[#?%]/g, encodeURIComponent)}`
      : undefined;
  const files = new Map(
    request.files.map((
      id,
      at,
    ) => [within(out, moduleName(paths[at])), emitBindings(request, id, { runtime, moduleOf })]),
  );
  writeFiles(files);
  for (const path of files.keys()) print(printable(path));
}

export const commands: Command[] = [{
  name: "capnp gen",
  summary: "Generate TypeScript bindings from Cap'n Proto schemas. It needs the capnp program.",
  args: { "<file...>": "the schemas; the types that they import from others are copied in" },
  flags: {
    "--out <dir>": "the folder to write into (default: output)",
    "--include <dir>": 'a folder in which to look for import "/…"',
    "--runtime <module>": "where bindings import the engine from (default: @btc-toolkit/btc/capnp)",
  },
  examples: ["btc capnp gen counter.capnp --out src"],
  run,
}];
