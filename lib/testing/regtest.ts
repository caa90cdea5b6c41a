import { BtcError, ConfigError, errnoOf } from "../common/errors.ts";
import { within } from "../common/path.ts";
import { printable } from "../common/text.ts";
import { connect } from "../node/connect.ts";
import type { RpcClient } from "../rpc/client.ts";
import { env, listenTcp, makeDir, makeTempDir, remove, spawn } from "../runtime/mod.ts";
import type { ChildProcess } from "../runtime/types.ts";

/** Options of {@linkcode startRegtest}. */
export interface RegtestOptions {
  /** The node's program. Else `BITCOIND` names it, else it is `bitcoind` or `bitcoin-node`. */
  binary?: string;
  /** More flags for the node, such as `-txindex`. */
  args?: readonly string[];
  /** Also listens on an IPC socket, which takes `bitcoin-node` from Core 30 or later. */
  ipc?: boolean;
  /** A data folder to use and to keep. Without it, a temporary one is made and removed. */
  datadir?: string;
  /** The RPC port. Without it, a free one is picked. */
  port?: number;
}

/** Pays to a script that anyone can spend: the P2WSH of `OP_TRUE`. */
const ANYONE = "bcrt1qft5p2uhsdcdc3l2ua4ap5qqfg4pjaqlp250x7us7a8qqhrxrxfsqseac85";
const COINBASE_MATURITY = 100;
const START_MS = 120_000;
const STOP_MS = 60_000;
const ISOLATED = ["-listen=0", "-connect=0", "-dnsseed=0", "-rpcallowip=127.0.0.1"];
const DEFAULTS = ["-server", "-rpcbind=127.0.0.1", "-fallbackfee=0.0002", "-printtoconsole=0"];

/** A free port below those of outgoing connections, one of which could take it during a restart. */
async function freePort(): Promise<number> {
  for (;;) {
    const port = 20_000 + Math.floor(Math.random() * 12_000);
    try {
      (await listenTcp("127.0.0.1", port)).close();
      return port;
    } catch (error) {
      if (errnoOf(error) !== "EADDRINUSE") throw error;
    }
  }
}

/** A running regtest node that reaches no peer. Get one from {@linkcode startRegtest}. */
export class RegtestNode implements AsyncDisposable {
  /** The data folder. */
  readonly datadir: string;
  /** The RPC port on 127.0.0.1. */
  readonly port: number;
  /** A client over HTTP. It outlives restarts, and is closed with the node. */
  readonly client: RpcClient;
  readonly #settings: RegtestOptions;
  #process: ChildProcess | undefined;

  /** @internal Use `startRegtest()`. */
  constructor(settings: RegtestOptions, datadir: string, port: number, client: RpcClient) {
    this.#settings = settings;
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
    return ["-regtest", `-datadir=${this.datadir}`, `-rpcport=${this.port}`];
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
  mine(count: number = 1, address: string = ANYONE): Promise<string[]> {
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
    process?.kill("SIGTERM");
    const timer = setTimeout(() => process?.kill("SIGKILL"), STOP_MS);
    await process?.exited;
    clearTimeout(timer);
  }

  /** Ends the node at once, as a crash would. */
  async kill(): Promise<void> {
    this.#process?.kill("SIGKILL");
    await this.#process?.exited;
  }

  /** Stops the node if it runs, and starts it on the same port. `args` replaces the extra flags. */
  async restart(args: readonly string[] = this.#settings.args ?? []): Promise<void> {
    await this.stop();
    const { ipc } = this.#settings;
    const binary = this.#settings.binary ?? env("BITCOIND") ?? (ipc ? "bitcoin-node" : "bitcoind");
    const flags = [...this.flags, ...ISOLATED, ...DEFAULTS, ...ipc ? ["-ipcbind=unix"] : []];
    try {
      this.#process = await spawn(binary, [...flags, ...args]);
    } catch (cause) {
      if (errnoOf(cause) !== "ENOENT") throw cause;
      const remedy = "put it on PATH, or name it in the option binary or in BITCOIND";
      throw new ConfigError(`Cannot find the program ${binary}: ${remedy}`, { cause });
    }
    await this.#untilReady(this.#process);
  }

  /** Ends the node, and removes its data unless the folder was given. */
  async close(): Promise<void> {
    await this.client.close();
    if (this.#settings.datadir !== undefined) return await this.stop();
    await this.kill();
    remove(this.datadir);
  }

  /** The same as {@linkcode RegtestNode.close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #untilReady(process: ChildProcess): Promise<void> {
    const controller = new AbortController();
    process.exited.then(({ code, stderr }) => {
      const reason = printable(stderr.trim().replace(/\s*\n\s*/g, " "));
      controller.abort(new BtcError(`The node exited with code ${code} as it started: ${reason}`));
    });
    try {
      await this.client.with({ wait: START_MS, signal: controller.signal }).call("getblockcount");
    } catch (error) {
      // A node that fails as it starts may hang up first. Its own words say more.
      await this.stop();
      throw (await process.exited).code === 0 ? error : controller.signal.reason;
    }
  }
}

/** Starts a regtest node on loopback, and gives it once it answers. */
export async function startRegtest(options: RegtestOptions = {}): Promise<RegtestNode> {
  const datadir = options.datadir ?? makeTempDir("btc-");
  makeDir(datadir);
  const port = options.port ?? await freePort();
  // The node's own flags say whether it has a cookie or a password.
  const login = options.args?.filter((arg) => /^--?rpc(user|password|cookiefile)=/.test(arg)) ?? [];
  const flags = ["-regtest", `-datadir=${datadir}`, `-rpcport=${port}`, "-norpcwallet", ...login];
  const node = new RegtestNode(options, datadir, port, await connect({ flags }));
  try {
    await node.restart();
    return node;
  } catch (error) {
    await node.close();
    throw error;
  }
}
