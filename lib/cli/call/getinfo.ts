// `btc call -getinfo`, in the layout of bitcoin-cli.

import { ConfigError } from "../../common/errors.ts";
import { printable } from "../../common/text.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { stdout } from "../../runtime/mod.ts";
import { hasColors } from "../output.ts";

// In these replies each number is a string, spelt as the node spelt it.

interface NetworkFacts {
  version: string;
  timeoffset: string;
  connections: string;
  connections_in: string;
  connections_out: string;
  networks: { name: string; proxy: string }[];
  relayfee: string;
  warnings: string | string[];
}

interface ChainFacts {
  chain: string;
  blocks: string;
  headers: string;
  verificationprogress: string;
  difficulty: string;
}

interface WalletFacts {
  walletname: string;
  keypoolsize: string;
  unlocked_until?: string;
  paytxfee?: string;
}

/** The terminal's codes for the colours of the headings. */
const COLOR_CODES = { green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };

/** Writes a heading, in its colour if colours are on. */
type Heading = (color: keyof typeof COLOR_CODES, text: string) => string;

const BAR_WIDTH = 20;
/** The share of the chain that one cell of the progress bar stands for. */
const BAR_STEP = 0.05;
/** From this share on, only the percentage is shown. */
const NEARLY_SYNCED = 0.99;
const MIN_BALANCE_WIDTH = 10;

/** Parses a reply so that numbers keep their spelling and strings are safe to print. */
function parseFacts<Facts>(text: string): Facts {
  return JSON.parse(text, (_key: string, value: unknown, context?: { source?: string }) => {
    if (typeof value === "string") return printable(value);
    return typeof value === "number" ? context?.source : value;
  });
}

function formatProgress(share: number): string {
  const percentage = `${(share * 100).toFixed(4)}%`;
  if (share >= NEARLY_SYNCED) return percentage;
  const bar = "▒".repeat(Math.ceil(share / BAR_STEP)).padEnd(BAR_WIDTH, "░");
  return `${bar} ${percentage}`;
}

/** Each proxy, with the networks that use it. */
function formatProxies({ networks }: NetworkFacts): string {
  const namesByProxy = new Map<string, string[]>();
  for (const { name, proxy } of networks) {
    if (proxy !== "") namesByProxy.set(proxy, [...namesByProxy.get(proxy) ?? [], name]);
  }
  const entries = [...namesByProxy].map(([proxy, names]) => `${proxy} (${names.join(", ")})`);
  return entries.join(", ") || "n/a";
}

function chainLines(chain: ChainFacts, heading: Heading): string[] {
  return [
    heading("blue", `Chain: ${chain.chain}`),
    `Blocks: ${chain.blocks}`,
    `Headers: ${chain.headers}`,
    `Verification progress: ${formatProgress(Number(chain.verificationprogress))}`,
    `Difficulty: ${chain.difficulty}`,
    "",
  ];
}

function networkLines(network: NetworkFacts, heading: Heading): string[] {
  const { connections_in: inbound, connections_out: outbound, connections: total } = network;
  return [
    heading("green", `Network: in ${inbound}, out ${outbound}, total ${total}`),
    `Version: ${network.version}`,
    `Time offset (s): ${network.timeoffset}`,
    `Proxies: ${formatProxies(network)}`,
    `Min tx relay fee rate (BTC/kvB): ${network.relayfee}`,
    "",
  ];
}

function walletLines(wallet: WalletFacts, heading: Heading): string[] {
  const lines = [
    heading("magenta", `Wallet: ${wallet.walletname || '""'}`),
    `Keypool size: ${wallet.keypoolsize}`,
  ];
  if (wallet.unlocked_until) lines.push(`Unlocked until: ${wallet.unlocked_until}`);
  if (wallet.paytxfee) {
    lines.push(`Transaction fee rate (-paytxfee) (BTC/kvB): ${wallet.paytxfee}`, "");
  }
  return lines;
}

/** The trusted balance in a reply of `getbalances`. */
function balanceOf(text: string): string {
  return parseFacts<{ mine: { trusted: string } }>(text).mine.trusted;
}

/** The balance of each wallet, if the node has several. */
async function allBalanceLines(client: RpcClient, heading: Heading): Promise<string[]> {
  // A node that was built without wallets has no such method.
  const names = await client.call("listwallets").catch(() => []) as string[];
  if (names.length < 2) return [];
  const replies = await Promise.all(
    names.map((name) => client.wallet(name).callText("getbalances")),
  );
  const balances = replies.map(balanceOf);
  const width = Math.max(MIN_BALANCE_WIDTH, ...balances.map(({ length }) => length));
  const rows = names.map((name, index) => {
    return `${balances[index].padStart(width)} ${printable(name) || '""'}`;
  });
  return [heading("cyan", "Balances"), ...rows, ""];
}

function wantsColor(when: string): boolean {
  if (when === "auto") return hasColors(stdout);
  if (when === "always" || when === "never") return when === "always";
  throw new ConfigError("Cannot use that -color: give always, auto or never");
}

/** Options of {@linkcode getInfo}. */
export interface GetInfoOptions {
  /**
   * When to use colours: `always`, `never`, or `auto` for a terminal only.
   *
   * @default {"auto"}
   */
  color: string | undefined;
  /** Whether to list the balance of each wallet, if there are several. */
  allWallets: boolean;
}

/** The summary of a node, ready to be printed. */
export async function getInfo(client: RpcClient, options: GetInfoOptions): Promise<string> {
  const isColored = wantsColor(options.color ?? "auto");
  const heading: Heading = (color, text) =>
    isColored ? `\x1b[${COLOR_CODES[color]}m${text}\x1b[0m` : text;
  const [network, chain, wallet, balances] = await client.batch((host) => [
    host.callText("getnetworkinfo"),
    host.callText("getblockchaininfo"),
    host.callText("getwalletinfo"),
    host.callText("getbalances"),
  ]);
  if (network.status === "rejected") throw network.reason;
  if (chain.status === "rejected") throw chain.reason;
  const networkFacts = parseFacts<NetworkFacts>(network.value);
  const lines = [
    ...chainLines(parseFacts(chain.value), heading),
    ...networkLines(networkFacts, heading),
  ];
  // The two wallet calls fail unless exactly one wallet is meant.
  if (wallet.status === "fulfilled") lines.push(...walletLines(parseFacts(wallet.value), heading));
  if (balances.status === "fulfilled") {
    lines.push(`${heading("cyan", "Balance:")} ${balanceOf(balances.value)}`, "");
  }
  if (options.allWallets) lines.push(...await allBalanceLines(client, heading));
  const warnings = [networkFacts.warnings].flat().join(" ") || "(none)";
  lines.push(`${heading("yellow", "Warnings:")} ${warnings}`);
  return lines.join("\n") + "\n";
}
