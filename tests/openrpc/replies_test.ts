import assert from "node:assert/strict";
import { loadFile } from "../../lib/openrpc/catalog.ts";
import { exportSpec } from "../../mod.ts";
import { btc } from "../support/cli.ts";
import { repoPath, tempDir, testWith } from "../support/needs.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import {
  assertRepliesCheck,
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
