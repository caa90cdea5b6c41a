import type { InterfaceType } from "../../capnp/schema.ts";
import { traced } from "../../capnp/trace.ts";
import type { Transport } from "../../capnp/transport.ts";
import { Chain, ChainNotifications, Handler } from "../../generated/ipc/chain.ts";
import { Echo } from "../../generated/ipc/echo.ts";
import { Init } from "../../generated/ipc/init.ts";
import * as modern from "../../generated/ipc/mining.ts";
import * as v30 from "../../generated/ipc/mining_30.ts";
import { Thread, ThreadMap } from "../../generated/ipc/proxy.ts";
import { Rpc } from "../../generated/ipc/rpc.ts";

/** Wraps a transport so that `log` gets each message, with Core's names. */
export function tracing(log: (line: string) => void): (transport: Transport) => Transport {
  return (transport) => {
    // A request or its reply may hold a passphrase or a key, so Rpc is shown without its fields.
    const bare = Rpc.methods.map((method) => {
      const hidden = { ...method.params, kind: "struct", fields: [], which: "which" } as const;
      return { ...method, params: hidden, results: hidden };
    });
    const interfaces: InterfaceType[] = [
      Init,
      ThreadMap,
      Thread,
      Echo,
      Chain,
      ChainNotifications,
      Handler,
    ];
    interfaces.push({ ...Rpc, methods: bare }, modern.Mining, modern.BlockTemplate);
    return traced(transport, (line) => {
      // Only 30.x is ever asked this, and its ordinals differ.
      if (line.includes("Init.makeMiningOld2")) interfaces.unshift(v30.Mining, v30.BlockTemplate);
      log(line);
    }, { interfaces });
  };
}
