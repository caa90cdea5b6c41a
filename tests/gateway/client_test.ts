// What a program can do through a gateway, on real nodes.

import assert from "node:assert/strict";
import { connect, ForbiddenError, RevokedError, RpcError } from "../../mod.ts";
import { BitcoinRpc } from "../../lib/generated/v29/mod.ts";
import { eventually, failure } from "../support/helpers.ts";
import { HTTP_NODES, testOnNodes } from "../support/nodes.ts";
import { startGateway } from "./support.ts";

testOnNodes(HTTP_NODES, "calls through a grant give what the node gives", async (regtest) => {
  await regtest.mine(3);
  await using gateway = await startGateway(regtest.options);
  const capFile = `${regtest.datadir}/reader.cap`;
  Deno.writeTextFileSync(capFile, `${await gateway.grant(["read"], { name: "reader" })}\n`);
  await using node = await connect({ capFile });

  const rpc = new BitcoinRpc(node);
  const hashes = await Promise.all([1, 2, 3].map((height) => rpc.getBlockHash(height)));
  for (const hash of hashes) {
    assert.deepEqual(
      await node.call("getblock", [hash, 2]),
      await regtest.client.call("getblock", [hash, 2]),
    );
  }
  const [theirs, ours] = await Promise.all(
    [regtest.client, node].map((client) => failure(client.call("getblockhash", [99]))),
  );
  assert.ok(ours instanceof RpcError);
  assert.deepEqual([ours.code, ours.message, ours.sent], [theirs.code, theirs.message, true]);

  const barred = await failure(node.call("stop"));
  assert.ok(barred instanceof ForbiddenError);
  assert.equal(barred.sent, false);

  await gateway.folder.revoke("reader");
  await eventually(() => rpc.getBlockCount().then(() => false, (e) => e instanceof RevokedError));
});
