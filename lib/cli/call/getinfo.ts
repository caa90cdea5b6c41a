// `btc call -getinfo`, in the layout of bitcoin-cli.

import { ConfigError } from "../../common/errors.ts";
import { printable } from "../../common/text.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { stdout } from "../../runtime/mod.ts";
import { hasColors } from "../output.ts";

/** A reply whose numbers are text, spelt as the node spelt them. */
type Facts = Record<string, string>;
type Title = (color: number, text: string) => string;

const [GREEN, YELLOW, BLUE, MAGENTA, CYAN] = [32, 33, 34, 35, 36];

function parse<T = Facts>(text: string): T {
  return JSON.parse(text, (_key: string, value: unknown, context?: { source?: string }) => {
    if (typeof value === "string") return printable(value);
    return typeof value === "number" ? context?.source : value;
  });
}

function progress(share: number): string {
  const filled = Math.min(20, Math.ceil(share / 0.05));
  const bar = share < 0.99 ? "▒".repeat(filled) + "░".repeat(20 - filled) + " " : "";
  return `${bar}${(share * 100).toFixed(4)}%`;
}

function proxies(networks: Facts[]): string {
  const used = networks.filter(({ proxy }) => proxy !== "");
  const names = (proxy: string): string =>
    used.filter((network) => network.proxy === proxy).map(({ name }) => name).join(", ");
  return [...new Set(used.map(({ proxy }) => proxy))]
    .map((proxy) => `${proxy} (${names(proxy)})`).join(", ") || "n/a";
}

function walletLines(wallet: Facts, title: Title): string[] {
  return [
    title(MAGENTA, `Wallet: ${wallet.walletname || '""'}`),
    `Keypool size: ${wallet.keypoolsize}`,
    ...wallet.unlocked_until ? [`Unlocked until: ${wallet.unlocked_until}`] : [],
    ...wallet.paytxfee
      ? [`Transaction fee rate (-paytxfee) (BTC/kvB): ${wallet.paytxfee}`, ""]
      : [],
  ];
}

const balanceOf = (text: string): string => parse<{ mine: Facts }>(text).mine.trusted;

async function balanceLines(client: RpcClient, title: Title): Promise<string[]> {
  const names = await client.call("listwallets").catch(() => []) as string[];
  if (names.length < 2) return [];
  const balances = await Promise.all(
    names.map((name) => client.wallet(name).callText("getbalances").then(balanceOf)),
  );
  const width = Math.max(10, ...balances.map(({ length }) => length));
  const rows = names.map((name, at) =>
    `${balances[at].padStart(width)} ${printable(name) || '""'}`
  );
  return [title(CYAN, "Balances"), ...rows, ""];
}

function wantsColor(when: string): boolean {
  if (when === "auto") return hasColors(stdout);
  if (when === "always" || when === "never") return when === "always";
  throw new ConfigError("Cannot use that -color: give always, auto or never");
}

/**
 * The summary of a node. With `allWallets`, it lists the balance of each when there are several.
 */
export async function getInfo(
  client: RpcClient,
  { color = "auto", allWallets }: { color: string | undefined; allWallets: boolean },
): Promise<string> {
  const colored = wantsColor(color);
  const title: Title = (code, text) => colored ? `\x1b[${code}m${text}\x1b[0m` : text;
  const [networkText, chainText, wallet, balances] = await client.batch((host) =>
    ["getnetworkinfo", "getblockchaininfo", "getwalletinfo", "getbalances"]
      .map((method) => host.callText(method))
  );
  if (networkText.status === "rejected") throw networkText.reason;
  if (chainText.status === "rejected") throw chainText.reason;
  const network = parse<Facts & { networks: Facts[] }>(networkText.value);
  const chain = parse(chainText.value);
  const { connections_in: inbound, connections_out: outbound, connections } = network;
  return [
    title(BLUE, `Chain: ${chain.chain}`),
    `Blocks: ${chain.blocks}`,
    `Headers: ${chain.headers}`,
    `Verification progress: ${progress(Number(chain.verificationprogress))}`,
    `Difficulty: ${chain.difficulty}`,
    "",
    title(GREEN, `Network: in ${inbound}, out ${outbound}, total ${connections}`),
    `Version: ${network.version}`,
    `Time offset (s): ${network.timeoffset}`,
    `Proxies: ${proxies(network.networks)}`,
    `Min tx relay fee rate (BTC/kvB): ${network.relayfee}`,
    "",
    ...wallet.status === "fulfilled" ? walletLines(parse(wallet.value), title) : [],
    ...balances.status === "fulfilled"
      ? [`${title(CYAN, "Balance:")} ${balanceOf(balances.value)}`, ""]
      : [],
    ...allWallets ? await balanceLines(client, title) : [],
    `${title(YELLOW, "Warnings:")} ${[network.warnings].flat().join(" ") || "(none)"}\n`,
  ].join("\n");
}
