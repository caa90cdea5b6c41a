import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import * as deno from "../lib/runtime/mod.ts";
import * as node from "../lib/runtime/node.ts";
import { repoPath, testWith } from "./support/needs.ts";

/** A folder imports only those before it. */
const LAYERS = [
  "runtime",
  "common",
  "emit",
  "bitcoin",
  "openrpc",
  "capnp",
  "generated",
  "config",
  "rpc",
  "ipc",
  "sources",
  "node",
  "watch",
  "pay",
  "testing",
  "cli",
];
const PACKAGES: Record<string, string> = {
  commander: "cli/program.ts",
  "@scure/base": "bitcoin/address.ts",
};

function sources() {
  return (readdirSync(repoPath("lib"), { recursive: true }) as string[]).filter((path) =>
    path.endsWith(".ts")
  ).map((path) => {
    const text = Deno.readTextFileSync(repoPath(`lib/${path}`)).replace(
      /\/\*\*[^]*?\*\/|^ *\/\/.*/gm,
      "",
    );
    const imports = [
      ...text.matchAll(/^(?:import|export|\}) [^"']*from "(.*?)"|\bimport\("(.*?)"/gm),
    ].map((match) => match[1] ?? match[2]);
    return { path, text, imports };
  });
}

testWith(
  "permissions",
  "a folder imports only those above it, and only two files import a package",
  () => {
    for (const { path, imports } of sources()) {
      for (
        const target of imports.filter((each) =>
          !each.startsWith("node:") && !each.endsWith(".json")
        )
      ) {
        if (!target.startsWith(".")) {
          assert.equal(PACKAGES[target.replace(/^npm:|@[\d.]+$/g, "")], path);
        }
        const [own, other] = [path, join(dirname(path), target)].map((each) =>
          LAYERS.indexOf(each.split("/")[0])
        );
        assert.ok(other >= 0 && other <= own, `${path} imports ${target}`);
        if (path.startsWith("capnp/")) {
          assert.ok(
            other === own || other <= LAYERS.indexOf("emit"),
            `${path} knows of ${target}`,
          );
        }
      }
    }
    assert.doesNotMatch(Deno.readTextFileSync(repoPath("mod.ts")), /lib\/cli/);
  },
);

testWith(
  "permissions",
  "only the runtime file and the command line touch Deno, and nothing uses fetch",
  () => {
    for (const { path, text, imports } of sources()) {
      if (!path.startsWith("cli/") && path !== "runtime/deno.ts") {
        assert.doesNotMatch(
          text,
          /\bDeno\.|\bconsole\./,
          path,
        );
      }
      assert.ok(
        !imports.includes("node:http") && !/globalThis\.fetch|await fetch\(/.test(text),
        path,
      );
    }
  },
);

Deno.test("the runtime file for Node has all that the one for Deno has", () => {
  const same: typeof deno = node;
  assert.deepEqual(Object.keys(same), Object.keys(deno));
});
