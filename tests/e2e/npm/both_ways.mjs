// Loads the package by `import` and by `require`, and mixes what the two give.

import process from "node:process";
import * as imported from "@btc-toolkit/btc";
import required from "./required.cjs";

async function main(options) {
  const node = await required.connect(options);
  const refusal = await node.call("getblockhash", [-1]).catch((error) => error);
  const tips = imported.watchTips(node);
  const { value: tip } = await tips[Symbol.asyncIterator]().next();
  await node.close();
  const names = Object.keys(imported).sort().join();
  console.log(
    refusal instanceof imported.RpcError,
    refusal instanceof required.RpcError,
    names === Object.keys(required).sort().join(),
    String(tip.height),
  );
}

main(JSON.parse(process.argv[2]));
