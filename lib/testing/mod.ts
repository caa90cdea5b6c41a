/**
 * A throw-away regtest node for tests.
 *
 * ```ts needs-node
 * import { startRegtest } from "@btc-toolkit/btc/testing";
 *
 * await using regtest = await startRegtest();
 * const wallet = await regtest.fundedWallet();
 * await wallet.call("sendtoaddress", [await wallet.call("getnewaddress"), 1]);
 * await regtest.mine();
 * ```
 *
 * @module
 */

export { RegtestNode, type RegtestOptions, startRegtest } from "./regtest.ts";
