// JSON-RPC over the socket. A call goes through Rpc if the node has it. Else it is answered from
// Mining and Chain if it can be, and else it goes over HTTP to the same node.

import { abortable } from "../../common/async.ts";
import {
  amendError,
  BtcError,
  ConfigError,
  ConnectionError,
  ForbiddenError,
} from "../../common/errors.ts";
import { printable } from "../../common/text.ts";
import type { CallQueue } from "../../rpc/call_kind.ts";
import { RpcClient } from "../../rpc/client.ts";
import { Dispatcher } from "../../rpc/dispatcher.ts";
import { singleNode } from "../../rpc/sender.ts";
import { walletPath } from "../../rpc/message.ts";
import type { Exchange, Reply, RpcTransport } from "../../rpc/transport.ts";
import { stat } from "../../runtime/mod.ts";
import { openSocket } from "../session/address.ts";
import { type Link, type LinkOptions, openLink } from "../session/link.ts";
import { ReplyTooLargeError } from "../session/reply_too_large.ts";
import type { ThreadClass } from "../session/threads.ts";
import type { ServiceOptions, Services } from "./services.ts";

export interface IpcTransportOptions extends Omit<LinkOptions & ServiceOptions, "signal"> {
  /** The name by which the node picks an `rpcwhitelist` entry. */
  user?: string;
  /** The HTTP route, if the rule of "no other node" allows one. */
  http?: RpcTransport;
}

/** One connection to the socket, and what has been found out through it. */
interface OpenLink {
  readonly link: Link;
  /** When the node made its socket. */
  readonly boundAt: number | undefined;
  services?: Promise<Services>;
  /** Settles once the HTTP port has been shown to be the same node's. */
  sameNodeCheck?: Promise<void>;
}

/** A block may arrive between the two routes' answers, so their tips are compared this often. */
const TIP_COMPARISONS = 5;
const THREAD_CLASSES: Readonly<Record<CallQueue, ThreadClass>> = {
  quick: "quick",
  urgent: "quick",
  work: "work",
  wait: "wait",
};
/** The client for our own questions over HTTP makes each once. */
const PLAIN_CALLS = { retries: 0, requestId: undefined };

/** What failed came before the caller's own call, which has not been sent. */
function throwUnsent(error: unknown): never {
  throw error instanceof BtcError && error.sent ? amendError(error, { sent: false }) : error;
}

/** The transport to one node's socket. It connects again when the node has restarted. */
export class IpcTransport implements RpcTransport {
  /** The path of the socket. */
  readonly address: string;
  readonly #options: IpcTransportOptions;
  readonly #httpClient: RpcClient | undefined;
  readonly #closed = new AbortController();
  #current: OpenLink | undefined;
  #opening: Promise<OpenLink> | undefined;

  constructor(path: string, options: IpcTransportOptions) {
    const { http } = options;
    this.address = path;
    this.#options = options;
    this.#httpClient = http && new RpcClient(new Dispatcher(singleNode(http), PLAIN_CALLS));
  }

  get hasHttp(): boolean {
    return this.#httpClient !== undefined;
  }

  /** REST is used only where JSON-RPC goes over HTTP too. */
  get rest(): RpcTransport | undefined {
    return this.hasHttp && this.#current?.link.rpc === undefined ? this : undefined;
  }

  async link(signal?: AbortSignal): Promise<Link> {
    return (await this.#open(signal)).link;
  }

  async services(signal?: AbortSignal): Promise<Services> {
    return await abortable(this.#servicesOf(await this.#open(signal)), signal);
  }

  async send(exchange: Exchange): Promise<Reply> {
    exchange.route = `ipc ${this.address}`;
    const current = this.#current?.link.session.isOpen
      ? this.#current
      : await this.#open(exchange.signal).catch(throwUnsent);
    if (exchange.restPath) return await this.#sendOverHttp(exchange, current);
    if (current.link.rpc === undefined) return await this.#sendWithoutRpc(exchange, current);
    try {
      return await this.#sendThroughRpc(exchange, current.link);
    } catch (error) {
      const mayUseHttp = exchange.kind.isRead && this.hasHttp;
      if (!(error instanceof ReplyTooLargeError && mayUseHttp)) throw error;
      return await this.#sendOverHttp(exchange, await this.#open(exchange.signal));
    }
  }

  async close(): Promise<void> {
    this.#closed.abort(new BtcError("Cannot connect: the client is closed"));
    await this.#opening?.catch(() => {});
    await Promise.all([this.#current?.link.session.close(), this.#httpClient?.close()]);
  }

  async #open(signal: AbortSignal | undefined): Promise<OpenLink> {
    if (this.#current?.link.session.isOpen) return this.#current;
    this.#closed.signal.throwIfAborted();
    this.#opening ??= this.#dial().finally(() => {
      this.#opening = undefined;
    });
    return await abortable(this.#opening, signal);
  }

  async #dial(): Promise<OpenLink> {
    const path = this.address;
    const last = this.#current;
    await last?.link.session.close();
    // A node that is stopping still accepts clients, and a call could crash it. So this waits for
    // the next node, which makes a new socket.
    if (last?.link.session.isStopping && stat(path)?.modified === last.boundAt) {
      throw new ConnectionError(
        `Cannot connect to the socket ${path}: the node is stopping, or has stopped`,
      );
    }
    const options = { ...this.#options, signal: this.#closed.signal };
    const socket = await openSocket(path, options);
    const boundAt = stat(path)?.modified;
    const link = await openLink(socket, path, options);
    this.#current = { boundAt, link };
    return this.#current;
  }

  #servicesOf(current: OpenLink): Promise<Services> {
    const options = { ...this.#options, signal: this.#closed.signal };
    current.services ??= import("./services.ts")
      .then(({ openServices }) =>
        openServices(current.link, this.address, this.#httpClient, options)
      )
      .catch((error) => {
        current.services = undefined;
        throw error;
      });
    return current.services;
  }

  async #sendThroughRpc(exchange: Exchange, { session, rpc }: Link): Promise<Reply> {
    const { body, wallet, kind, signal } = exchange;
    const uri = wallet === undefined ? "/" : walletPath(wallet);
    const { result } = await session.run({
      label: "a JSON-RPC call",
      threadClass: THREAD_CLASSES[kind.queue],
      isEndless: kind.queue === "wait",
      start: (context) => {
        exchange.sent = true;
        return rpc!.executeRpc({ context, request: body, uri, user: this.#options.user });
      },
    }, { signal, timeout: 0 });
    if (result.trim() !== "null") return { text: result };
    // Core answers `null` in place of a reply when its whitelist bars a method.
    const { methods } = exchange;
    const barred = printable(methods.length === 1 ? methods[0] : `one of ${methods.join(", ")}`);
    const message = `The node's rpcwhitelist bars this user from ${barred}: give a listed user`;
    throw new ForbiddenError(message, methods);
  }

  async #sendWithoutRpc(exchange: Exchange, current: OpenLink): Promise<Reply> {
    const { signal } = exchange;
    const { Emulation } = await import("./emulation.ts");
    const services = await abortable(this.#servicesOf(current), signal).catch(throwUnsent);
    const emulation = new Emulation(exchange.body, services, signal);
    if (!emulation.isComplete && this.hasHttp) return await this.#sendOverHttp(exchange, current);
    exchange.sent = true;
    return { text: await emulation.answer() };
  }

  async #sendOverHttp(exchange: Exchange, current: OpenLink): Promise<Reply> {
    current.sameNodeCheck ??= this.#checkSameNode(current).catch((error) => {
      current.sameNodeCheck = undefined;
      throwUnsent(error);
    });
    await abortable(current.sameNodeCheck, exchange.signal);
    return await this.#options.http!.send(exchange);
  }

  async #checkSameNode(current: OpenLink): Promise<void> {
    const { mining } = await this.#servicesOf(current);
    for (let count = 0; count < TIP_COMPARISONS; count++) {
      const [overIpc, overHttp] = await Promise.all([
        mining.getTip(),
        this.#httpClient!.call("getbestblockhash"),
      ]);
      if (overIpc.hash === overHttp) return;
    }
    throw new ConfigError(
      `The HTTP port is not that of the node at ${this.address}: their tips differ`,
    );
  }
}
