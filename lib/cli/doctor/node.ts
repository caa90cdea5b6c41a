// What `btc doctor` says of a node: what answered, or the likeliest reason why nothing did.

import type { Network } from "../../bitcoin/address.ts";
import { BtcError, ConnectionError, errnoOf, RpcError } from "../../common/errors.ts";
import { within } from "../../common/path.ts";
import { CHAIN_NAMES, CHAINS } from "../../config/chains.ts";
import { effectiveEntries } from "../../config/conf.ts";
import type { LocalNode } from "../../config/local_node.ts";
import { packagedSpecs } from "../../openrpc/catalog.ts";
import { parseVersion, spellVersion } from "../../openrpc/version.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { MissingCookieError } from "../../rpc/resend.ts";
import { stat } from "../../runtime/mod.ts";
import type { Report } from "./report.ts";

/** The files that a running node keeps in its network's folder. */
const SIGNS_OF_LIFE = [".cookie", "bitcoind.pid"];

/** What is known of a node before it is called. */
export interface Expectation {
  /** The network that was chosen, or that an earlier node of the list is on. */
  readonly network: Network | undefined;
  readonly local: LocalNode | undefined;
}

function flagOf(chain: Network): string {
  const { flag } = CHAINS[chain];
  return flag ? `-${flag}` : "-chain=main";
}

function exists(path: string): boolean {
  try {
    return stat(path) !== undefined;
  } catch {
    return false;
  }
}

function runningChains({ dataDir }: LocalNode): Network[] {
  return CHAIN_NAMES.filter((chain) => {
    const folder = within(dataDir, CHAINS[chain].folder);
    return SIGNS_OF_LIFE.some((name) => exists(within(folder, name)));
  });
}

/** What this machine's files say of why a node is out of reach. */
function causeOf(error: BtcError, local: LocalNode): string | undefined {
  const isRefused = error instanceof ConnectionError && errnoOf(error.cause) === "ECONNREFUSED";
  if (!isRefused && !(error instanceof MissingCookieError)) return undefined;
  const { chain, config } = local;
  const running = runningChains(local);
  if (running.length > 0 && !running.includes(chain)) {
    return `wrong network: this data folder's node runs on ${running[0]}, not ${chain}. ` +
      `Use ${flagOf(running[0])}`;
  }
  if (!isRefused) return undefined;
  const [strayPort] = effectiveEntries(config.written, "", "rpcport");
  if (strayPort && !config.entry("rpcport")) {
    return `rpcport on ${strayPort.origin} is outside its section, and there it counts on ` +
      `mainnet only. Move it under [${chain}]`;
  }
  if (running.includes(chain)) {
    return "the node has stopped without cleaning up, or listens on another port. " +
      "Start it, or give its -rpcport";
  }
  return "the node is stopped, or is not running from this data folder. " +
    `Start it with: bitcoind ${flagOf(chain)}`;
}

function adviseClient(versionNumber: number, subversion: string): string {
  const { major } = parseVersion(spellVersion(versionNumber))!;
  const isShipped = packagedSpecs().some(({ version }) => version.major === major);
  if (!isShipped) {
    return `none is shipped for v${major}. ` +
      "Make one: btc spec export > node.json && btc codegen node.json";
  }
  const ofFork = /Knots/.test(subversion)
    ? "; for the methods that Knots adds, use btc spec export"
    : "";
  return `import { BitcoinRpc } from "@btc-toolkit/btc/v${major}"${ofFork}`;
}

/** Calls the node, and gives its network if it answered. */
export async function checkNode(
  report: Report,
  node: RpcClient,
  { network, local }: Expectation,
): Promise<Network | undefined> {
  try {
    const { version, subversion } = await node.call("getnetworkinfo") as {
      version: number;
      subversion: string;
    };
    const { chain, blocks } = await node.call("getblockchaininfo") as {
      chain: Network;
      blocks: number;
    };
    report.add("ok", "node", `${subversion} answered, on ${chain} at height ${blocks}`);
    if (network && network !== chain && CHAIN_NAMES.includes(chain)) {
      const remedy = local?.chainEntry ? `. Use ${flagOf(chain)}` : "";
      const text = `wrong network: the node runs on ${chain}, not ${network}${remedy}`;
      report.add("fault", "network", text);
    }
    report.add("ok", "client", adviseClient(version, subversion));
    return chain;
  } catch (error) {
    if (!(error instanceof BtcError)) throw error;
    const isStarting = error instanceof RpcError && !error.sent;
    const text = isStarting ? `it is starting: ${error.message} Try -rpcwait` : error.message;
    report.add("fault", "node", text);
    const cause = local && causeOf(error, local);
    if (cause) report.add("fault", "cause", cause);
    return undefined;
  }
}
