// What `btc doctor` says of the settings and of the HTTP route.

import type { Network } from "../../bitcoin/address.ts";
import { AuthError, BtcError, ConnectionError, errnoOf, RpcError } from "../../common/errors.ts";
import { within } from "../../common/path.ts";
import { CHAIN_NAMES, CHAINS } from "../../config/chains.ts";
import { standing } from "../../config/conf.ts";
import type { LocalNode } from "../../config/local_node.ts";
import type { Settings } from "../../config/settings.ts";
import { packagedSpecs } from "../../openrpc/catalog.ts";
import { parseVersion, spellVersion } from "../../openrpc/version.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { addressOf } from "../../rpc/http/endpoint.ts";
import { authorization } from "../../rpc/http/login.ts";
import { MissingCookieError } from "../../rpc/refusals.ts";
import { stat } from "../../runtime/mod.ts";
import type { Report } from "./report.ts";

const flagOf = (chain: Network): string =>
  CHAINS[chain].flag ? `-${CHAINS[chain].flag}` : "-chain=main";

function describeFiles(
  report: Report,
  { chain, chainEntry, config, dataDir, confPath, confFiles }: LocalNode,
): void {
  report.add(
    "ok",
    "network",
    `${chain} (${chainEntry ? `from ${chainEntry.origin}` : "the default"})`,
  );
  report.add(
    "ok",
    "data",
    `${dataDir} (${
      config.text("datadir") ? `from ${config.entry("datadir")!.origin}` : "the default"
    })`,
  );
  const why = config.text("conf") ? `from ${config.entry("conf")!.origin}` : "in the data folder";
  const none = confPath ? `none: ${confPath} does not exist` : "none: -noconf is set";
  report.add(
    "ok",
    "config",
    confFiles.length > 0 ? `${confFiles.join(", which includes ")} (${why})` : none,
  );
}

/** Says what was found, and why. */
export function describeSettings(
  report: Report,
  { local, config, endpoint, login }: Settings,
  hasUrl: boolean,
): void {
  if (local) describeFiles(report, local);
  const origins = ["rpcconnect", "rpcport"].flatMap((key) => config.entry(key)?.origin ?? []);
  const why = hasUrl
    ? "from the URL"
    : origins.length > 0
    ? `from ${origins.join(" and ")}`
    : `the default of ${config.chain}`;
  report.add("ok", "address", `${addressOf(endpoint)} (${why})`);
  if (login.kind === "none") {
    return report.add("ok", "login", "none of ours: the URL or a header carries it");
  }
  if (login.kind === "password") {
    return report.add(
      "ok",
      "login",
      `a user and password (from ${config.entry("rpcpassword")?.origin ?? "the URL"})`,
    );
  }
  try {
    authorization(login);
    report.add("ok", "login", `the cookie ${login.path} (as no rpcpassword is set)`);
  } catch (error) {
    if (!(error instanceof AuthError)) throw error;
    if (error instanceof MissingCookieError) {
      report.add("note", "login", `the cookie ${login.path}, which is missing`);
    } else report.add("fault", "login", `the cookie is unreadable. ${error.message}`);
  }
}

/** The networks whose folder has what a running node keeps there. */
function runningChains({ dataDir }: LocalNode): Network[] {
  const exists = (path: string): boolean => {
    try {
      return stat(path) !== undefined;
    } catch {
      return false;
    }
  };
  return CHAIN_NAMES.filter((chain) =>
    [".cookie", "bitcoind.pid"].some((name) =>
      exists(within(within(dataDir, CHAINS[chain].folder), name))
    )
  );
}

/** The likeliest cause of a node that is out of reach. */
function causeOf(error: BtcError, { local }: Settings): string | undefined {
  const isRefused = error instanceof ConnectionError && errnoOf(error.cause) === "ECONNREFUSED";
  if (!local || !(isRefused || error instanceof MissingCookieError)) return undefined;
  const { chain, config } = local;
  const [running, [stray]] = [runningChains(local), standing(config.written, "", "rpcport")];
  if (running.length > 0 && !running.includes(chain)) {
    return `wrong network: this data folder's node runs on ${running[0]}, not ${chain}. Use ${
      flagOf(running[0])
    }`;
  }
  if (isRefused && stray && !config.entry("rpcport")) {
    return `rpcport on ${stray.origin} is outside its section, and there it counts on mainnet only. Move it under [${chain}]`;
  }
  if (!isRefused) return undefined;
  return running.includes(chain)
    ? "the node has stopped without cleaning up, or listens on another port. Start it, or give its -rpcport"
    : `the node is stopped, or is not running from this data folder. Start it with: bitcoind ${
      flagOf(chain)
    }`;
}

function clientFor(digits: number): string {
  const { major } = parseVersion(spellVersion(digits))!;
  const isShipped = packagedSpecs().some(({ version }) => version.major === major);
  return isShipped
    ? `import { BitcoinRpc } from "@btc-toolkit/btc/v${major}"`
    : `none is shipped for v${major}. Make one: btc spec export > node.json && btc codegen node.json`;
}

/** Calls the node, and says what answered or why nothing did. */
export async function checkNode(
  report: Report,
  node: RpcClient,
  settings: Settings | undefined,
): Promise<void> {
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
    const wanted = settings?.local?.chainEntry && settings.local.chain;
    if (wanted && wanted !== chain && CHAIN_NAMES.includes(chain)) {
      report.add(
        "fault",
        "network",
        `wrong network: the node runs on ${chain}, not ${wanted}. Use ${flagOf(chain)}`,
      );
    }
    const fork = /Knots/.test(subversion)
      ? "; for the methods that Knots adds, use btc spec export"
      : "";
    report.add("ok", "client", clientFor(version) + fork);
  } catch (error) {
    if (!(error instanceof BtcError)) throw error;
    report.add(
      "fault",
      "node",
      error instanceof RpcError && !error.sent
        ? `it is starting: ${error.message} Try -rpcwait`
        : error.message,
    );
    const cause = settings && causeOf(error, settings);
    if (cause) report.add("fault", "cause", cause);
  }
}
