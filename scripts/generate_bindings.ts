// Writes the bindings of schemas/ and of the tests' schemas. It needs the `capnp` program. With
// --check it writes nothing, and fails if any of them is stale.

import { emitBindings } from "../lib/capnp/emit/bindings.ts";
import { compile, moduleName } from "../lib/capnp/emit/compile.ts";
import { readDir } from "../lib/runtime/mod.ts";
import { finish } from "./generated.ts";

const FOLDERS = [
  { from: "schemas", to: "lib/generated/ipc", runtime: "../../capnp/bindings.ts" },
  {
    from: "tests/capnp/fixtures",
    to: "tests/capnp/fixtures",
    runtime: "../../../lib/capnp/mod.ts",
  },
];

const files = new Map<string, string>();
for (const { from, to, runtime } of FOLDERS) {
  const moduleOf = (path: string): string | undefined =>
    path.startsWith(from) ? `./${moduleName(path)}` : undefined;
  // One at a time: two versions of Mining have the same ids.
  for (const name of readDir(from).filter((name) => name.endsWith(".capnp"))) {
    const request = await compile([`${from}/${name}`]);
    files.set(
      `${to}/${moduleName(name)}`,
      emitBindings(request, request.files[0], { runtime, moduleOf }),
    );
  }
}
finish(files);
