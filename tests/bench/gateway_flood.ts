// Floods a gateway through one grant until standard input closes, and heeds no refusal. It keeps
// far more requests open than the grant allows: small reads, batches, whole blocks and barred calls.

import { restore } from "../../lib/capnp/mod.ts";
import { Gateway } from "../../lib/generated/ipc/gateway.ts";
import { range } from "../support/helpers.ts";

const [uri, blockHash] = Deno.args;
const call = (method: string, params: unknown[] = [], id = 1) => ({ id, method, params });
const requests = [
  call("getblockcount"),
  range(200).map((id) => call("getblockhash", [1], id)),
  call("getblock", [blockHash, 0]),
  call("stop"),
].map((request) => JSON.stringify(request));

let isFlooding = true;
new Response(Deno.stdin.readable).text().then(() => isFlooding = false);
const outcomes: Record<string, number> = {};

await Promise.all(
  range(4).map(async () => {
    await using restored = await restore(uri, Gateway);
    await Promise.all(
      range(50).map(async (index) => {
        for (let turn = index; isFlooding; turn++) {
          const { failure } = await restored.client.execute({ request: requests[turn % 4] });
          const outcome = failure?.kind ?? "ok";
          outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
        }
      }),
    );
  }),
);
console.log(JSON.stringify(outcomes));
