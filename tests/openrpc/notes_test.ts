// The comments of the shipped clients.

import assert from "node:assert/strict";
import { loadFile } from "../../lib/openrpc/catalog.ts";
import { type Method, walkShape } from "../../lib/openrpc/model.ts";
import { annotate, METHOD_NOTES } from "../../lib/openrpc/notes/annotate.ts";
import type { Notes } from "../../lib/openrpc/notes/node.ts";
import { run } from "../support/cli.ts";
import { repoPath, testWith } from "../support/needs.ts";
import { SHIPPED, specPath } from "./support.ts";

const VERSIONS = Object.keys(SHIPPED) as (keyof typeof SHIPPED)[];
const CLIENTS = [...VERSIONS, "portable"];

const read = (client: string, file: string) =>
  Deno.readTextFileSync(repoPath(`lib/generated/${client}/${file}`));

/** Each method that has notes, once for each version that has it. */
const notedMethods = () =>
  VERSIONS.flatMap((client) => annotate(loadFile(specPath(client), assert.fail)).methods)
    .filter(({ name }) => METHOD_NOTES.has(name));

/** The path and the comment of each parameter and of each named field. */
function commentsOf({ name, params, variants }: Method): [path: string, comment: string][] {
  const comments = params.map((param): [string, string] => [param.name, param.description]);
  for (const root of [...params, ...variants]) {
    walkShape(root.shape, (_shape, path, field) => {
      const isOfTuple = /\.\d+$/.test(path);
      if (field && !isOfTuple) comments.push([path, field.description]);
    });
  }
  return comments.map(([path, comment]) => [`${name} ${path}`, comment]);
}

function textsOf(notes: Notes = {}): string[] {
  return Object.values(notes).flatMap((note) =>
    typeof note === "string" ? [note] : [note[0], ...textsOf(note[1])]
  );
}

testWith("permissions", "every parameter and field of the most used methods has a comment", () => {
  const methods = notedMethods();
  assert.ok(new Set(methods.map(({ name }) => name)).size >= 40);
  const bare = methods.flatMap(commentsOf).filter(([, comment]) => comment === "");
  assert.deepEqual([...new Set(bare.map(([path]) => path))], []);
});

testWith("permissions", "every note is on a field that some version has", () => {
  const used = new Set(notedMethods().flatMap(commentsOf).map(([, comment]) => comment));
  const notes = [...METHOD_NOTES.values()].flatMap(({ params, result }) => [params, result]);
  assert.deepEqual([...new Set(notes.flatMap(textsOf))].filter((text) => !used.has(text)), []);
});

testWith("permissions", "no comment only repeats a path", () => {
  for (const client of CLIENTS) {
    for (const file of ["types.ts", "options.ts"]) {
      assert.doesNotMatch(read(client, file), /\/\*\*[\s*]*`[^`]*`\.?[\s*]*\*\//, client);
    }
  }
});

testWith("permissions", "`confirmations` says that it can be negative", () => {
  for (const client of CLIENTS) {
    const types = read(client, "types.ts");
    for (const name of ["GetBlockHeaderVerboseResult", "GetTransactionResult"]) {
      const member = types.indexOf("\n  confirmations:", types.indexOf(`interface ${name} {`));
      const comment = types.slice(types.lastIndexOf("/**", member), member);
      assert.match(comment, /can be negative/, `${client} ${name}`);
    }
  }
});

testWith("permissions", "deno doc finds no fault but types that have nothing to say", async () => {
  const entries = CLIENTS.map((client) => `lib/generated/${client}/mod.ts`);
  const { stderr } = await run([Deno.execPath(), "doc", "--lint", ...entries], {
    cwd: repoPath(),
    env: { NO_COLOR: "1" },
  });
  const faults = [...stderr.matchAll(/^error\[([\w-]+)\].*\n *--> .*\/(\w+\.ts):/gm)];
  assert.equal(faults.length, Number(/Found (\d+) documentation/.exec(stderr)?.[1]), stderr);
  const kinds = new Set(faults.map(([, rule, file]) => `${rule} in ${file}`));
  assert.deepEqual([...kinds].sort(), ["missing-jsdoc in options.ts", "missing-jsdoc in types.ts"]);
});
