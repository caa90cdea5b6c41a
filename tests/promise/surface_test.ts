import * as v29 from "@btc-toolkit/btc/v29";
import * as v30 from "@btc-toolkit/btc/v30";
import * as v31 from "@btc-toolkit/btc/v31";
import * as v32 from "@btc-toolkit/btc/v32";
import assert from "node:assert/strict";
import { repoPath, testWith } from "../support/needs.ts";
import type {} from "./stored/signatures.ts";
import { storedPath } from "./support.ts";

/** The lines of stored/surface.txt, once for each entry point that they hold for. */
function releasedNames() {
  const rows: { entry: string; path: string; names: string[] }[] = [];
  let entries: string[] = [];
  for (const line of Deno.readTextFileSync(storedPath("surface.txt")).trim().split("\n")) {
    if (line.startsWith("# ")) {
      entries = line.slice(2).split(" ");
      continue;
    }
    const [path, names] = line.split(": ");
    for (const entry of entries) rows.push({ entry, path, names: names.split(" ") });
  }
  return rows;
}

testWith("permissions", "every released export, member, option and field is declared", async () => {
  // The compiler reads the environment as it loads, which needs a permission.
  const { Surface } = await import("./surface.ts");
  const surface = new Surface(repoPath());
  const missing = releasedNames().flatMap(({ entry, path, names }) => {
    const today = surface.namesAt(entry, path === "" ? [] : path.split("."));
    return names.filter((name) => !today.includes(name)).map((name) => `${entry} ${path}: ${name}`);
  });
  assert.deepEqual(missing, []);
});

testWith("permissions", "every released entry point loads, and has its values", async () => {
  await import("@btc-toolkit/btc/cli");
  await import("@btc-toolkit/btc/codegen");
  for (const { entry, names } of releasedNames().filter(({ path }) => path === "")) {
    const module = await import(`@btc-toolkit/btc${entry.slice(1)}`);
    const values = names.filter((name) => name.startsWith("$")).map((name) => name.slice(1));
    assert.deepEqual(values.filter((name) => module[name] === undefined), [], entry);
  }
});

for (const [entry, { BitcoinRpc }] of Object.entries({ v29, v30, v31, v32 })) {
  testWith("permissions", `every released method of ${entry} calls its RPC`, async () => {
    const rpc = new BitcoinRpc({ call: (method) => Promise.resolve(method) });
    const row = releasedNames().find((row) =>
      row.entry === `./${entry}` && row.path === "BitcoinRpc"
    );
    assert.ok(row!.names.length > 160);
    for (const name of row!.names) {
      const sent: string = await Reflect.get(rpc, name).call(rpc);
      assert.equal(sent.replace(/[._]/g, ""), name.toLowerCase().replace(/_/g, ""));
    }
  });
}

testWith("permissions", "these programs reach the package only by its name", () => {
  const folder = repoPath("tests/promise");
  for (const { name } of [...Deno.readDirSync(folder)].filter(({ isFile }) => isFile)) {
    assert.doesNotMatch(Deno.readTextFileSync(`${folder}/${name}`), /["'`]\.\.\/\.\.\//, name);
  }
});
