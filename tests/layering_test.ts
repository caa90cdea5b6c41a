import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import * as deno from "../lib/runtime/deno.ts";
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
  "gateway",
  "testing",
  "cli",
];

/** What a folder must not import, though it comes before it. */
const BARRED: Record<string, string[]> = {
  capnp: ["bitcoin/", "openrpc/"],
  watch: ["capnp/", "generated/ipc/", "config/", "rpc/http/", "ipc/"],
};

/** The one file that may import each package. */
const PACKAGES: Record<string, string> = {
  commander: "cli/program.ts",
};

const layerOf = (path: string) => LAYERS.indexOf(path.split("/")[0]);

/** Each file of lib/, with its text without comments, and all that it imports, types included. */
function sources() {
  const paths = readdirSync(repoPath("lib"), { recursive: true }) as string[];
  return paths.filter((path) => path.endsWith(".ts")).map((path) => {
    const text = Deno.readTextFileSync(repoPath(`lib/${path}`))
      .replace(/\/\*\*[^]*?\*\/|^ *\/\/.*/gm, "");
    const pattern = /^(?:import|export|\}) [^"'\n]*from "(.*?)"|\bimport\(\s*"(.*?)"/gm;
    const specifiers = [...text.matchAll(pattern)].map((match) => match[1] ?? match[2]);
    const files = specifiers.filter((each) => each.startsWith(".") && each.endsWith(".ts"))
      .map((each) => join(dirname(path), each));
    const packages = specifiers.filter((each) => !each.startsWith("."));
    return { path, text, files, packages };
  });
}

testWith("permissions", "a folder imports only those before it", () => {
  const faults = sources().flatMap(({ path, files }) => {
    assert.ok(layerOf(path) >= 0, `${path} is in no layer`);
    const barred = BARRED[path.split("/")[0]] ?? [];
    const isFault = (file: string) =>
      layerOf(file) < 0 || layerOf(file) > layerOf(path) ||
      barred.some((folder) => file.startsWith(folder));
    return files.filter(isFault).map((file) => `${path} imports ${file}`);
  });
  assert.deepEqual(faults, []);
  assert.doesNotMatch(Deno.readTextFileSync(repoPath("mod.ts")), /lib\/cli/);
});

/** Each of the protocol's four tables makes entries in the others: see connection_state.ts. */
const FORCED_CIRCLE = [
  "answer_table",
  "connection_state",
  "export_table",
  "import_table",
  "question_table",
]
  .map((name) => `capnp/rpc/${name}.ts`);

testWith("permissions", "the only import circle is the one that Cap'n Proto forces", () => {
  const graph = new Map(sources().map(({ path, files }) => [path, files]));
  const isInCircle = (start: string) => {
    const reached = new Set(graph.get(start));
    for (const path of reached) graph.get(path)?.forEach((next) => reached.add(next));
    return reached.has(start);
  };
  assert.deepEqual([...graph.keys()].filter(isInCircle).sort(), FORCED_CIRCLE);
});

testWith("permissions", "each package is imported by one file", () => {
  for (const { path, packages } of sources()) {
    for (const specifier of packages.filter((each) => !each.startsWith("node:"))) {
      assert.equal(PACKAGES[specifier.replace(/^npm:|@[\d.]+$/g, "")], path, specifier);
    }
  }
});

testWith("permissions", "only the runtime touches Deno or Node, and nothing uses fetch", () => {
  for (const { path, text, packages } of sources()) {
    if (path !== "runtime/deno.ts") assert.doesNotMatch(text, /\bDeno\.|\bconsole\./, path);
    const ofNode = packages.filter((each) => each.startsWith("node:"));
    if (!path.startsWith("runtime/")) assert.deepEqual(ofNode, [], path);
    assert.ok(!ofNode.includes("node:http") && !/globalThis\.fetch|await fetch\(/.test(text), path);
  }
});

Deno.test("the runtime file for Node has all that the one for Deno has", () => {
  const same: typeof deno = node;
  assert.deepEqual(Object.keys(same), Object.keys(deno));
});
