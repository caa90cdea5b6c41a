import assert from "node:assert/strict";
import { loadFile } from "../../lib/openrpc/catalog.ts";
import type { Method } from "../../lib/openrpc/model.ts";
import { resultCasesOf } from "../../lib/openrpc/result_cases.ts";
import { exportSpec } from "../../mod.ts";
import { btc } from "../support/cli.ts";
import { repoPath, tempDir, testWith } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import {
  assertDeno,
  assertRepliesCheck,
  functionalReplies,
  generateFrom,
  recordedReplies,
  recordedSpec,
  SHIPPED,
  specPath,
  toCall,
  toModel,
} from "./support.ts";
import { tour, TOUR_FLAGS } from "./tour.ts";

for (const client of Object.keys(SHIPPED) as (keyof typeof SHIPPED)[]) {
  testWith(
    "shared",
    `every recorded reply type-checks against ./${client}, and no faulty one does`,
    async () => {
      using dir = tempDir();
      const spec = loadFile(specPath(client), assert.fail);
      await assertRepliesCheck(
        dir.path,
        repoPath(`lib/generated/${client}/mod.ts`),
        spec,
        recordedReplies(client),
      );
    },
  );

  testWith("shared", `./${client} sends every recorded call as it was recorded`, async () => {
    const { BitcoinRpc } = await import(`../../lib/generated/${client}/mod.ts`);
    const { methods } = loadFile(specPath(client), assert.fail);
    const rpc = new BitcoinRpc({ call: (...sent: unknown[]) => Promise.resolve(sent) });
    for (const { method, params } of recordedReplies(client)) {
      const { member, args } = toCall(methods.find(({ name }) => name === method)!, params);
      assert.deepEqual(await rpc[member](...args), [
        method,
        params.slice(0, params.findLastIndex((each) => each !== null) + 1),
      ]);
    }
  });
}

/**
 * Writes a recorded call with only the arguments that pick its result's type. Core's tests also
 * pass keys and values that its docs do not declare, so the other arguments are left untyped.
 */
function callForResult(method: Method, params: unknown[]): string {
  const selectors = [
    ...resultCasesOf(method, assert.fail).flatMap(({ constraints }) => constraints)
      .flatMap(({ param, member }) => [param, member]),
    ...(method.guarantees ?? []).map(({ argument }) => argument),
  ];
  const untyped = method.name === "deriveaddresses" ? '"" as string' : "null as never";
  const given = method.params.map((param, index) => ({ param, value: params[index] }));
  const args = given.filter(({ param }) => !param.optional)
    .map(({ param, value }) => selectors.includes(param.name) ? JSON.stringify(value) : untyped);
  const options = given.filter(({ param, value }) => param.optional && value != null)
    .flatMap(({ param, value }) =>
      param.isOptionsObject ? Object.entries(value as object) : [[param.name, value]]
    )
    .filter(([name]) => selectors.includes(name as string));
  if (options.length > 0) args.push(JSON.stringify(Object.fromEntries(options)));
  return `rpc.${toCall(method, params).member}(${args.join(", ")})`;
}

testWith("shared", "every reply of Core's functional tests type-checks against ./v32", async () => {
  using dir = tempDir();
  const spec = loadFile(specPath("v32"), assert.fail);
  const client = JSON.stringify(repoPath("lib/generated/v32/mod.ts"));
  const lines = [`import type { BitcoinRpc } from ${client};`, "declare const rpc: BitcoinRpc;"];
  for (const [index, { method: name, params, result }] of functionalReplies(spec).entries()) {
    const method = spec.methods.find((each) => each.name === name)!;
    const call = callForResult(method, params);
    // One function for each keeps the compiler's flow analysis short.
    const body = `let reply = await ${call}; reply = ${JSON.stringify(result)};`;
    lines.push(`export async function reply${index}() { ${body} }`);
  }
  assert.ok(lines.length > 1200);
  Deno.writeTextFileSync(`${dir.path}/replies.ts`, lines.join("\n"));
  await assertDeno(dir.path, "check", "replies.ts");
});

testWith(
  "shared",
  "every recorded reply of Knots type-checks against the client of its help",
  async () => {
    using dir = tempDir();
    const document = await recordedSpec("knots");
    await generateFrom(document, dir.path);
    await assertRepliesCheck(
      dir.path,
      "./client/mod.ts",
      toModel(document),
      recordedReplies("knots"),
    );
  },
);

testOnNodes(
  HTTP_NODES,
  "live replies type-check against the client of the node's own export",
  async (regtest) => {
    using dir = tempDir();
    const document = await exportSpec(regtest.client);
    const spec = toModel(document);
    await generateFrom(document, dir.path);
    const replies = await tour(
      regtest,
      (name) => spec.methods.some((method) => method.name === name),
    );
    assert.ok(new Set(replies.map(({ method }) => method)).size > 100);
    await assertRepliesCheck(dir.path, "./client/mod.ts", spec, replies);
  },
  { args: TOUR_FLAGS },
);

testOnNodes(
  ["knots"],
  "export, generate and call work for a method that Core lacks",
  async (regtest) => {
    using dir = tempDir();
    const exported = await btc(["spec", "export", ...regtest.flags]);
    assert.equal(exported.stdout, (await btc(["spec", "export", ...regtest.flags])).stdout);
    Deno.writeTextFileSync(`${dir.path}/knots.json`, exported.stdout);
    const { stdout } = await btc(["codegen", "knots.json"], { cwd: dir.path });
    const { BitcoinRpc } = await import(`${dir.path}/${stdout.split(":")[0]}/mod.ts`);
    assert.match((await new BitcoinRpc(regtest.client).getGeneralInfo()).useragent, /Knots/);
  },
);

testOnNodes(
  ["29.4", "30.3", "31.1", "31.99"],
  "the shipped spec is the node's export",
  async (regtest, name) => {
    const { stdout } = await btc(["spec", "export", "--no-docs", ...regtest.flags]);
    assert.ok(
      stdout === Deno.readTextFileSync(repoPath(`specs/v${name.replace(".", "_")}_0_openrpc.json`)),
    );
  },
);
