// Opens a session, and asks its Init for capabilities. This is all that JSON-RPC needs of a node
// that has Rpc, so that Mining and Chain need not be loaded for it.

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

/** How long the first answer may take. Core gives it at once, even while it starts. */
const GREETING_MS = 5000;
/** No interface has a method with this ordinal. */
const UNUSED_ORDINAL = 0xffff;
const EMPTY_STRUCT: StructType = struct({ name: "Empty", words: 0, pointers: 0 }, () => []);

export interface LinkOptions extends CallOptions {
  /** Wraps the socket's transport, as for a trace. */
  wrap?: (transport: Transport) => Transport;
}

/** A session, with what its Init makes at the ordinal 4: an Rpc, a Chain or nothing. */
export interface Link {
  readonly session: Session;
  readonly rpc: Rpc | undefined;
  /** What that ordinal made, if it is no Rpc. */
  readonly other: Client | undefined;
}

/** The methods of Init that make a capability. */
type InitMethod = "makeEcho" | "makeMiningOld2" | "makeMining" | "makeRpc" | "makeChain";

/** Says why the peer on the socket `name` did not answer the first call. */
function greetingError(name: string, cause: unknown): Error {
  const describe = (fault: string): string =>
    `The socket ${name} does not answer as Bitcoin Core does: ${fault}. ` +
    "Is it the node.sock of a running bitcoin-node?";
  if (cause instanceof TimeoutError) return new TimeoutError(describe("it is silent"), { cause });
  if (cause instanceof ConnectionError) {
    // Our engine also ends the connection itself, when it cannot read what the peer sent.
    const isUnreadable = (cause.cause as Error | undefined)?.cause instanceof ProtocolError;
    if (!isUnreadable) return new ConnectionError(describe("it hung up"), { cause });
  }
  return new ProtocolError(describe("it speaks another protocol"), { cause });
}

/** Greets the peer on `socket`, which is called `name` in messages. */
export async function openSession(
  socket: Socket,
  name: string,
  { signal, timeout, wrap }: LinkOptions,
): Promise<Session> {
  const transport = socketTransport(socket);
  const session = new Session(wrap?.(transport) ?? transport, timeout);
  try {
    await session.run(
      { label: "Init.construct", start: () => session.greeted },
      { signal, timeout: Math.min(timeout || Infinity, GREETING_MS) },
    );
    return session;
  } catch (cause) {
    // Nothing that could hurt a node has been sent, so there is no need to wait for answers.
    transport.close();
    await session.close();
    throw signal?.aborted ? cause : greetingError(name, cause);
  }
}

/** Calls a method of Init. Gives `undefined` if the node lacks it, or has only a placeholder. */
export async function makeCapability(
  session: Session,
  method: InitMethod,
  options?: CallOptions,
): Promise<Client | undefined> {
  const label = `Init.${method}`;
  try {
    const { result } = await session.run({
      label,
      start: (context) => session.init[method]({ context }),
      discard: ({ result }) => result?.[Symbol.dispose](),
    }, options);
    if (result !== null) return result;
    // From Core 31, makeMining waits for the chain to load. A stop ends that wait with null.
    if (method === "makeMining") await session.failAsStopping(label, { sent: false });
    return undefined;
  } catch (error) {
    const isPlaceholder = method === "makeRpc" && error instanceof CapnpError;
    if (error instanceof UnsupportedError || isPlaceholder) return undefined;
    throw error;
  }
}

/** An interface with the id `id`, whose one method does not exist. */
function probeType(id: bigint): InterfaceType<Client & { probe(): Promise<unknown> }> {
  const method = {
    name: "probe",
    interfaceId: id,
    ordinal: UNUSED_ORDINAL,
    params: EMPTY_STRUCT,
    results: EMPTY_STRUCT,
  };
  return { kind: "interface", name: "Probe", id, methods: [method] };
}

/**
 * Whether `client` has the interface `id`. It calls a method that does not exist, so nothing runs,
 * and the refusal says whether the method or the whole interface is missing.
 */
export async function hasInterface(
  session: Session,
  client: Client,
  id: bigint,
  options?: CallOptions,
): Promise<boolean> {
  using probed = cast(client, probeType(id));
  const start = async (): Promise<boolean> => {
    try {
      await probed.probe();
      return false;
    } catch (error) {
      if (!(error instanceof CapnpError) || error.kind === "disconnected") throw error;
      return error.message.includes("Method not implemented");
    }
  };
  return await session.run({ label: "a probe", start }, options);
}

/** Opens a session, and finds out whether the node has Rpc. */
export async function openLink(socket: Socket, name: string, options: LinkOptions): Promise<Link> {
  const session = await openSession(socket, name, options);
  try {
    const capability = await makeCapability(session, "makeRpc", options);
    if (capability === undefined || !await hasInterface(session, capability, Rpc.id, options)) {
      return { session, rpc: undefined, other: capability };
    }
    const rpc = cast(capability, Rpc);
    capability[Symbol.dispose]();
    return { session, rpc, other: undefined };
  } catch (error) {
    await session.close();
    throw error;
  }
}
