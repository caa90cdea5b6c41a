// A regtest node that a test starts, drives and throws away.

import { BtcError, errnoOf } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import { within } from "../common/path.ts";
import { printable } from "../common/text.ts";
import { connect } from "../node/connect.ts";
import type { RpcClient } from "../rpc/client.ts";
import { listenTcp, makeDir, makeTempDir, remove } from "../runtime/mod.ts";
import type { ChildProcess } from "../runtime/types.ts";
import { spawnNode } from "./program.ts";

/** Options of {@linkcode startRegtest}. */
export interface RegtestOptions {
  /**
   * The node's program. Without it, the environment variable `BITCOIND` names the program. Without
   * that, it is `bitcoind`, or `bitcoin-node` if `ipc` is set.
   */
  binary?: string;
  /** More flags for the node, such as `-txindex`. */
  args?: readonly string[];
  /**
   * Whether the node also listens on an IPC socket. That takes `bitcoin-node` of Core 30 or later,
   * which is looked for on the PATH, and in `libexec/` beside the folder of `bitcoind`.
   *
   * @default {false}
   */
  ipc?: boolean;
  /** A data folder to use and to keep. Without it, a temporary one is made and removed. */
  datadir?: string;
  /** The RPC port. Without it, a free one is picked. */
  port?: number;
}

const OPTION_NAMES: OptionNames<RegtestOptions> = {
  binary: true,
  args: true,
  ipc: true,
  datadir: true,
  port: true,
};

/** The address of a script that anyone can spend: the P2WSH of `OP_TRUE`. */
const ANYONE_CAN_SPEND = "bcrt1qft5p2uhsdcdc3l2ua4ap5qqfg4pjaqlp250x7us7a8qqhrxrxfsqseac85";
const COINBASE_MATURITY = 100;

const START_TIMEOUT_MS = 120_000;
/** How long the node may take to answer the `stop` call, before it is sent a signal. */
const STOP_CALL_TIMEOUT_MS = 10_000;
/** How long the node may take to shut down, before it is killed. */
const SHUTDOWN_TIMEOUT_MS = 60_000;

/** The flags of every node. With them it reaches no peer, and only this machine reaches it. */
const BASE_FLAGS = [
  "-listen=0",
  "-connect=0",
  "-dnsseed=0",
  "-server",
  "-rpcbind=127.0.0.1",
  "-rpcallowip=127.0.0.1",
  "-fallbackfee=0.0002",
  "-printtoconsole=0",
];

/** The system gives outgoing connections higher ports, and could take one during a restart. */
const LOWEST_PORT = 20_000;
const PORT_COUNT = 12_000;

/** The flags that name the node of a folder and a port, to that node and to its clients. */
function flagsOf(datadir: string, port: number): string[] {
  return ["-regtest", `-datadir=${datadir}`, `-rpcport=${port}`];
}

/** A client of a node. The node's own `args` say whether it has a cookie or a password. */
function connectTo(datadir: string, port: number, args: readonly string[]): Promise<RpcClient> {
  const loginFlags = args.filter((arg) => /^--?rpc(user|password|cookiefile)=/.test(arg));
  return connect({
    flags: [...flagsOf(datadir, port), "-norpcwallet", ...loginFlags],
    wait: false,
  });
}

async function freePort(): Promise<number> {
  while (true) {
    const port = LOWEST_PORT + Math.floor(Math.random() * PORT_COUNT);
    try {
      const listener = await listenTcp("127.0.0.1", port);
      listener.close();
      return port;
    } catch (error) {
      if (errnoOf(error) !== "EADDRINUSE") throw error;
    }
  }
}

/**
 * A running regtest node that reaches no peer. Get one from {@linkcode startRegtest}.
 *
 * @example A wallet keeps its coins through a restart
 * ```ts needs-node
 * import { startRegtest } from "@btc-toolkit/btc/testing";
 *
 * await using regtest = await startRegtest();
 * const wallet = await regtest.fundedWallet();
 * await regtest.restart();
 * console.log(await wallet.call("getbalance")); // 50
 * ```
 */
export class RegtestNode implements AsyncDisposable {
  /** The data folder. */
  readonly datadir: string;
  /** The RPC port on 127.0.0.1. */
  readonly port: number;
  /** A client over HTTP. It outlives restarts, and is closed with the node. */
  readonly client: RpcClient;
  readonly #options: RegtestOptions;
  #process: ChildProcess | undefined;
  /** The extra flags of the running node. It is `undefined` while no node of ours is answering. */
  #runningArgs: readonly string[] | undefined;

  /** @internal Use `startRegtest()`. */
  constructor(options: RegtestOptions, datadir: string, port: number, client: RpcClient) {
    this.#options = options;
    this.datadir = datadir;
    this.port = port;
    this.client = client;
  }

  /** The RPC address, without a login. */
  get url(): string {
    return `http://127.0.0.1:${this.port}`;
  }

  /** The path of the cookie. */
  get cookieFile(): string {
    return within(within(this.datadir, "regtest"), ".cookie");
  }

  /** The path of the IPC socket, which exists if the node was started with `ipc`. */
  get socket(): string {
    return within(within(this.datadir, "regtest"), "node.sock");
  }

  /** What `connect()` needs to reach this node over HTTP. */
  get options(): { datadir: string; chain: "regtest"; url: string } {
    return { datadir: this.datadir, chain: "regtest", url: this.url };
  }

  /** What `btc` and bitcoin-cli need to reach this node. */
  get flags(): string[] {
    return flagsOf(this.datadir, this.port);
  }

  /** The id of the node's process. */
  get pid(): number {
    return this.#process!.pid;
  }

  /** Settles when the process has ended, with how it did. */
  get exited(): Promise<{ code: number; signal: string | null; stderr: string }> {
    return this.#process!.exited;
  }

  /** Mines blocks and gives their hashes. Without `address`, anyone can spend the rewards. */
  mine(count: number = 1, address: string = ANYONE_CAN_SPEND): Promise<string[]> {
    return this.client.call("generatetoaddress", [count, address]) as Promise<string[]>;
  }

  /** Makes a wallet, mines 101 blocks so that it can spend one reward, and gives its client. */
  async fundedWallet(name: string = "test"): Promise<RpcClient> {
    await this.client.call("createwallet", { wallet_name: name, load_on_startup: true });
    const wallet = this.client.wallet(name);
    await this.mine(1, await wallet.call("getnewaddress") as string);
    await this.mine(COINBASE_MATURITY);
    return wallet;
  }

  /** Asks the node to stop, and waits until it has. Its data stays, for `restart`. */
  async stop(): Promise<void> {
    const process = this.#process;
    if (process === undefined) return;
    // On Windows a signal kills the node before it has saved its blocks, so the call comes first.
    const hasAgreed = await this.#callStop();
    if (!hasAgreed) process.kill("SIGTERM");
    const timer = setTimeout(() => process.kill("SIGKILL"), SHUTDOWN_TIMEOUT_MS);
    await process.exited;
    clearTimeout(timer);
  }

  /** Ends the node at once, as a crash would. */
  async kill(): Promise<void> {
    this.#process?.kill("SIGKILL");
    await this.#process?.exited;
  }

  /** Stops the node if it runs, and starts it on the same port. `args` replaces the extra flags. */
  async restart(args: readonly string[] = this.#options.args ?? []): Promise<void> {
    await this.stop();
    const ipcFlags = this.#options.ipc ? ["-ipcbind=unix"] : [];
    const flags = [...this.flags, ...BASE_FLAGS, ...ipcFlags, ...args];
    const process = await spawnNode(this.#options, flags);
    this.#process = process;
    await this.#untilReady(process);
    this.#runningArgs = args;
    // Once it has ended, the port may be another node's, which must not be told to stop.
    process.exited.then(() => {
      this.#runningArgs = undefined;
    });
  }

  /** Ends the node, and removes its data unless the folder was given. */
  async close(): Promise<void> {
    await this.client.close();
    if (this.#options.datadir !== undefined) return await this.stop();
    await this.kill();
    remove(this.datadir);
  }

  /** The same as {@linkcode RegtestNode.close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Makes the `stop` call, and tells whether the node took it. */
  async #callStop(): Promise<boolean> {
    if (this.#runningArgs === undefined) return false;
    try {
      // The user may have closed `this.client`, or filled its queue.
      await using client = await connectTo(this.datadir, this.port, this.#runningArgs);
      await client.call("stop", [], { timeout: STOP_CALL_TIMEOUT_MS });
      return true;
    } catch (error) {
      if (error instanceof BtcError) return false;
      throw error;
    }
  }

  async #untilReady(process: ChildProcess): Promise<void> {
    const controller = new AbortController();
    process.exited.then(({ code, stderr }) => {
      const reason = printable(stderr.trim().replace(/\s*\n\s*/g, " "));
      controller.abort(new BtcError(`The node exited with code ${code} as it started: ${reason}`));
    });
    try {
      const waiting = this.client.with({ wait: START_TIMEOUT_MS, signal: controller.signal });
      await waiting.call("getblockcount");
    } catch (error) {
      // A node that fails as it starts may hang up first. Its own words say more.
      await this.stop();
      const { code } = await process.exited;
      throw code === 0 ? error : controller.signal.reason;
    }
  }
}

/**
 * Starts a regtest node on loopback, and gives it once it answers.
 *
 * @example
 * ```ts needs-node
 * import { startRegtest } from "@btc-toolkit/btc/testing";
 *
 * await using regtest = await startRegtest({ args: ["-txindex"] });
 * await regtest.mine(3);
 * console.log(await regtest.client.call("getblockcount")); // 3
 * ```
 */
export async function startRegtest(options: RegtestOptions = {}): Promise<RegtestNode> {
  checkOptionNames(options, OPTION_NAMES);
  const datadir = options.datadir ?? makeTempDir("btc-");
  makeDir(datadir);
  const port = options.port ?? await freePort();
  const client = await connectTo(datadir, port, options.args ?? []);
  const node = new RegtestNode(options, datadir, port, client);
  try {
    await node.restart();
    return node;
  } catch (error) {
    await node.close();
    throw error;
  }
}
