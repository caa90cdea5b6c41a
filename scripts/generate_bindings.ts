// Writes the bindings of schemas/ and of the tests' schemas. It needs the `capnp` program. With
// --check it writes nothing, and fails if any of them is stale.

import { emitBindings } from "../lib/capnp/emit/bindings.ts";
import { compile, moduleName } from "../lib/capnp/emit/compile.ts";
import { readDir } from "../lib/runtime/mod.ts";
import { finish } from "./generated.ts";

/** Each folder of schemas, where its bindings go, and where those import the engine from. */
const FOLDERS = [
  {
    schemas: "schemas",
    output: "lib/generated/ipc",
    runtime: "../../capnp/bindings.ts",
  },
  {
    schemas: "tests/capnp/fixtures",
    output: "tests/capnp/fixtures",
    runtime: "../../../lib/capnp/mod.ts",
  },
];

const files = new Map<string, string>();
for (const { schemas, output, runtime } of FOLDERS) {
  const moduleOf = (path: string): string | undefined =>
    path.startsWith(schemas) ? `./${moduleName(path)}` : undefined;
  const names = readDir(schemas).filter((name) => name.endsWith(".capnp"));
  // The schemas are compiled one at a time, because two versions of Mining have the same ids.
  for (const name of names) {
    const request = await compile([`${schemas}/${name}`]);
    const text = emitBindings(request, request.files[0], { runtime, moduleOf });
    files.set(`${output}/${moduleName(name)}`, text);
  }
}
finish(files);
