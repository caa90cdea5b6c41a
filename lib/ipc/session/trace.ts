// Shows the messages of a node's socket as lines of text.

import type { InterfaceType, Method } from "../../capnp/schema.ts";
import { traced } from "../../capnp/trace.ts";
import type { Transport } from "../../capnp/transport.ts";
import { Chain, ChainNotifications, Handler } from "../../generated/ipc/chain.ts";
import { Echo } from "../../generated/ipc/echo.ts";
import { Init } from "../../generated/ipc/init.ts";
import * as modern from "../../generated/ipc/mining.ts";
import * as v30 from "../../generated/ipc/mining_30.ts";
import { Thread, ThreadMap } from "../../generated/ipc/proxy.ts";
import { Rpc } from "../../generated/ipc/rpc.ts";

/** Options of {@linkcode tracing}. */
export interface TracingOptions {
  /**
   * Whether parameters, results and the text of exceptions are shown. Those of Rpc never are.
   *
   * @default {true}
   */
  values?: boolean;
}

const INTERFACES: readonly InterfaceType[] = [
  Init,
  ThreadMap,
  Thread,
  Echo,
  Chain,
  ChainNotifications,
  Handler,
  modern.Mining,
  modern.BlockTemplate,
];

/** These have the ids of the modern interfaces, but other ordinals. */
const INTERFACES_OF_30: readonly InterfaceType[] = [v30.Mining, v30.BlockTemplate];

/** What follows the kind of an exception in a line. A peer may repeat a parameter there. */
const EXCEPTION_TEXT = /(?<= (?:failed|overloaded|disconnected|unimplemented)): .*/;

function withoutFields(method: Method): Method {
  const empty = { ...method.params, kind: "struct", fields: [], which: "which" } as const;
  return { ...method, params: empty, results: empty };
}

/** The same interface, whose calls are shown by name only. */
function withoutValues(type: InterfaceType): InterfaceType {
  return { ...type, methods: type.methods.map(withoutFields) };
}

/** Wraps a transport so that `log` gets each message, with Core's names. */
export function tracing(
  log: (line: string) => void,
  { values = true }: TracingOptions = {},
): (transport: Transport) => Transport {
  const shown = (type: InterfaceType): InterfaceType => values ? type : withoutValues(type);
  return (transport) => {
    // A JSON-RPC request or its reply may hold a passphrase or a key.
    const interfaces = [...INTERFACES.map(shown), withoutValues(Rpc)];
    const onLine = (line: string): void => {
      // Only a node of 30.x is ever asked for this Mining.
      if (line.includes("Init.makeMiningOld2")) interfaces.unshift(...INTERFACES_OF_30.map(shown));
      log(values ? line : line.replace(EXCEPTION_TEXT, ""));
    };
    return traced(transport, onLine, { interfaces });
  };
}
