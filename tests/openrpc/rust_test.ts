// Compiles and runs the generated Rust. The checks themselves are in rust/.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import type { Method } from "../../lib/openrpc/model.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { seeded } from "../support/helpers.ts";
import { sharedPath, testWith } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { type Client, CLIENTS, type RustFunction, rustWorkspace } from "./rust_support.ts";
import { specPath, toModel } from "./support.ts";

testWith("rust", "the Rust of every version compiles with no warning", async () => {
  const { log } = await rustWorkspace();
  assert.match(log, /Finished/);
  assert.doesNotMatch(log, /warning/);
});

const CHECKS = {
  "amounts and fee rates lose no satoshi": ["amounts", String(seeded(5000).numRuns)],
  "the Rust methods send their arguments as the node takes them": ["arguments"],
  "a Rust result takes the form that was asked for, and strings that are new": ["forms"],
  "a Rust result that does not fit names its path, and shows no string": ["errors"],
  "hostile names in Rust keep their spelling on the wire": ["hostile"],
};
for (const [title, args] of Object.entries(CHECKS)) {
  testWith("rust", title, async () => {
    const { check } = await rustWorkspace();
    assert.equal(await check(...args), "");
  });
}

testWith("rust", "hostile prose is plain text to rustdoc", async () => {
  const { rustdoc, root } = await rustWorkspace();
  const { stdout } = await rustdoc("hostile", "--test");
  assert.match(stdout, /running 0 tests/);

  const { stderr } = await rustdoc("hostile", "--out-dir=target/doc");
  assert.doesNotMatch(stderr, /warning/);
  const folder = `${root}/target/doc/hostile`;
  const pages = (readdirSync(folder, { recursive: true }) as string[])
    .filter((path) => path.endsWith(".html"))
    .map((path) => Deno.readTextFileSync(`${folder}/${path}`))
    // A page's head quotes its first sentence inside an attribute, where a tag means nothing.
    .map((html) => html.slice(html.indexOf("<body")))
    .join("\n");
  assert.match(pages, /&lt;script&gt;alert\(1\)/);
  const markup =
    /<script>alert|<img src=x|(href|src)="https:\/\/example|<[iu]>|id="(heading|underlined)/;
  assert.equal(markup.exec(pages)?.[0], undefined);
});

/** The paths at which `read` differs from `sent`. A missing field is written back as null. */
function differences(read: unknown, sent: unknown, path = ""): string[] {
  if (typeof read === "object" && typeof sent === "object" && read !== null && sent !== null) {
    return Object.keys({ ...read, ...sent }).flatMap((key) =>
      differences(Reflect.get(read, key), Reflect.get(sent, key), `${path}.${key}`)
    );
  }
  // serde_json may read a long fraction, such as a difficulty, one bit off. No amount is that long.
  if (typeof read === "number" && typeof sent === "number" && Number(sent.toFixed(8)) !== sent) {
    return Math.abs(read / sent - 1) < 1e-15 ? [] : [path];
  }
  return (read ?? null) === (sent ?? null) ? [] : [path];
}

/** The arguments of a recorded call by name, also those that lie inside an object. */
function argumentsOf({ params: declared }: Method, params: unknown[] | Record<string, unknown>) {
  const { args = [], ...named } = Array.isArray(params) ? { args: params } : params;
  const positional = (args as unknown[]).map((value, at) => [declared[at]?.name, value]);
  const all: Record<string, unknown> = { ...Object.fromEntries(positional), ...named };
  // A parameter can have a second name, and the mode of getblocktemplate is in its request.
  const verbosity = all.verbosity ?? all.verbose;
  return { ...all.template_request as object, ...all, verbosity } as Record<string, unknown>;
}

/** The function that a program would call for these arguments: that of a form, or the plain one. */
function functionFor(functions: RustFunction[], given: Record<string, unknown>): RustFunction {
  const isSame = (argument: unknown, value: unknown) =>
    typeof value === "string" ? argument === value : Number(argument ?? false) === Number(value);
  const ofForm = functions.find(({ sets }) =>
    sets.some(([name]) => (given[name] ?? null) !== null) &&
    sets.every(([name, value]) => isSame(given[name], value))
  );
  return ofForm ?? functions[0];
}

/** Gives each reply of a recording to the function of its call, and lists those that lose by it. */
async function unreadReplies(client: Client, recording: string) {
  const { functions, replay } = await rustWorkspace();
  const { methods } = toModel(JSON.parse(Deno.readTextFileSync(specPath(client))));
  const lines = Deno.readTextFileSync(sharedPath(`nodes/${recording}.jsonl`)).trim().split("\n");
  assert.ok(lines.length > 200);
  const replies = lines.map((line) => {
    const { method, params, result } = JSON.parse(line);
    const given = argumentsOf(methods.find(({ name }) => name === method)!, params);
    const { name } = functionFor(functions[client].filter((each) => each.method === method), given);
    // The result goes on as the node spelt it, since JavaScript would write 1.00000000 as 1.
    const text = /,"wallet":(?:null|"(?:[^"\\]|\\.)*"),"result":(.*)\}$/s.exec(line)![1];
    return { name, result, text };
  });

  const input = replies.map(({ name, text }) => `${name} ${text}\n`).join("");
  const outcomes = (await replay(client, input)).trim().split("\n");
  assert.equal(outcomes.length, replies.length);
  return replies.flatMap(({ name, result }, at) => {
    const { Ok: read, Err: error } = JSON.parse(outcomes[at]);
    if (error !== undefined) return `line ${at + 1}, ${name}: ${error}`;
    return differences(read, result).map((path) => `line ${at + 1}, ${name}: lost ${path}`);
  });
}

const RECORDINGS: [Client, string][] = [
  ...CLIENTS.map((client): [Client, string] => [client, `${client}.replies`]),
  ["v32", "v32.functional"],
];
for (const [client, recording] of RECORDINGS) {
  testWith(["rust", "shared"], `every reply of ${recording} is read whole in Rust`, async () => {
    assert.deepEqual(await unreadReplies(client, recording), []);
  });
}

/** Where the node is, and its login in Base64. */
const reach = (regtest: RegtestNode) => [
  new URL(regtest.url).host,
  btoa(Deno.readTextFileSync(regtest.cookieFile).trim()),
];

const CLIENT_OF: Record<string, Client> = { "30.3": "v30", "31.1": "v31", "31.99": "v32" };

testOnNodes(
  HTTP_NODES,
  "a Rust program makes a wallet, mines, pays with options and reads the block",
  async (regtest, name) => {
    const { check } = await rustWorkspace();
    assert.equal(await check("wallet", CLIENT_OF[name] ?? "v29", ...reach(regtest)), "paid\n");
  },
  { needs: ["rust"] },
);

testOnNodes(
  ["31.1", "31.99"],
  "the example of docs/rust.md pays",
  async (regtest) => {
    const { check } = await rustWorkspace();
    await regtest.fundedWallet("main");
    assert.match(await check("docs", ...reach(regtest)), /^[0-9a-f]{64} pays 0\.00100000 BTC$/m);
  },
  { needs: ["rust"] },
);
