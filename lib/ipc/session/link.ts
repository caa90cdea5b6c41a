// Opens a session, and finds out what an Init ordinal makes. All that `btc call --ipc` needs of a
// node that has Rpc is here, so that Mining and Chain need not be loaded for it.

import { CapnpError } from "../../capnp/error.ts";
import { cast } from "../../capnp/rpc/client.ts";
import { type Client, type InterfaceType, struct, type StructType } from "../../capnp/schema.ts";
import { socketTransport, type Transport } from "../../capnp/transport.ts";
import type { CallOptions } from "../../common/async.ts";
import {
  ConnectionError,
  ProtocolError,
  TimeoutError,
  UnsupportedError,
} from "../../common/errors.ts";
import { Rpc } from "../../generated/ipc/rpc.ts";
import type { Socket } from "../../runtime/socket.ts";
import { Session } from "./session.ts";

/** Core answers its first call at once, even while it starts. */
const GREETING_MS = 5000;
const NOTHING: StructType = struct({ name: "Nothing", words: 0, pointers: 0 }, () => []);

export interface LinkOptions extends CallOptions {
  wrap?: (transport: Transport) => Transport;
}

/** Greets the peer on `socket`, which is called `name` in messages. */
export async function openSession(
  socket: Socket,
  name: string,
  options: LinkOptions,
): Promise<Session> {
  const transport = socketTransport(socket);
  const session = new Session(options.wrap?.(transport) ?? transport, options.timeout);
  try {
    const timeout = Math.min(options.timeout || Infinity, GREETING_MS);
    await session.run({ label: "Init.construct", start: () => session.greeted }, {
      signal: options.signal,
      timeout,
    });
    return session;
  } catch (cause) {
    // Nothing that could hurt a node has been sent, so there is no need to drain.
    transport.close();
    await session.close();
    if (options.signal?.aborted) throw cause;
    const remedy = "Is it the node.sock of a running bitcoin-node?";
    const start = `The socket ${name} does not answer as Bitcoin Core does`;
    if (cause instanceof TimeoutError) {
      throw new TimeoutError(`${start}: it is silent. ${remedy}`, { cause });
    }
    const hungUp = cause instanceof ConnectionError &&
      !((cause.cause as Error)?.cause instanceof ProtocolError);
    if (hungUp) throw new ConnectionError(`${start}: it hung up. ${remedy}`, { cause });
    throw new ProtocolError(`${start}: it speaks another protocol. ${remedy}`, { cause });
  }
}

type Maker = "makeEcho" | "makeMiningOld2" | "makeMining" | "makeRpc" | "makeChain";

/** Calls a method of Init. Gives `undefined` if the node lacks it, or has only a placeholder. */
export async function make(
  session: Session,
  maker: Maker,
  options?: CallOptions,
): Promise<Client | undefined> {
  try {
    const { result } = await session.run({
      label: `Init.${maker}`,
      start: (context) => session.init[maker]({ context }),
      discard: ({ result }) => result?.[Symbol.dispose](),
    }, options);
    // From Core 31, this waits for the chain to load, and a stop ends it with nothing.
    return result ??
      (maker === "makeMining" ? await session.stopping("Init.makeMining") : undefined);
  } catch (error) {
    const isPlaceholder = maker === "makeRpc" && error instanceof CapnpError;
    if (error instanceof UnsupportedError || isPlaceholder) return undefined;
    throw error;
  }
}

/**
 * Whether `client` has the interface `id`. It calls a method that no interface has, so nothing
 * runs.
 */
export function hasInterface(
  session: Session,
  client: Client,
  id: bigint,
  options?: CallOptions,
): Promise<boolean> {
  const method = {
    name: "probe",
    interfaceId: id,
    ordinal: 0xffff,
    params: NOTHING,
    results: NOTHING,
  };
  const type: InterfaceType<Client & { probe(): Promise<unknown> }> = {
    kind: "interface",
    name: "Probe",
    id,
    methods: [method],
  };
  const probe = cast(client, type);
  const start = (): Promise<boolean> =>
    probe.probe().then(() => false, (error: CapnpError) => {
      if (error.kind === "disconnected") throw error;
      return error.message.includes("Method not implemented");
    });
  return session.run({ label: "a probe", start }, options).finally(() => probe[Symbol.dispose]());
}

/** A session, with what its Init makes at @4: an Rpc, a Chain or nothing. */
export interface Link {
  readonly session: Session;
  readonly rpc: Rpc | undefined;
  /** What @4 made, if that is no Rpc. */
  readonly other: Client | undefined;
}

export async function openLink(socket: Socket, name: string, options: LinkOptions): Promise<Link> {
  const session = await openSession(socket, name, options);
  try {
    const made = await make(session, "makeRpc", options);
    const isRpc = made !== undefined && await hasInterface(session, made, Rpc.id, options);
    if (!isRpc) return { session, rpc: undefined, other: made };
    const rpc = cast(made, Rpc);
    made[Symbol.dispose]();
    return { session, rpc, other: undefined };
  } catch (error) {
    await session.close();
    throw error;
  }
}
