// The child process of ipc_test.ts. It serves its parent, or else makes one call on a socket.

import { connectIpc, serveParent } from "@btc-toolkit/btc";

if (!await serveParent(Deno.args, { echo: (text) => text.toUpperCase() })) {
  await using ipc = await connectIpc(Deno.args[0], { closeOnSignal: true, datadir: Deno.args[1] });
  console.log(await ipc.mining.isTestChain());
}
