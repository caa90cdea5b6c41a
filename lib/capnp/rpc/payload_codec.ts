// Converts between the values that a user sees and the payloads that the engine carries. In a value
// a capability is a client, and in a payload it is a hook.

import { sharedBytes } from "../../common/bytes.ts";
import { MessageBuilder } from "../encoding/builder.ts";
import { decodeStruct } from "../encoding/decode.ts";
import { encodeInto } from "../encoding/encode.ts";
import { MessageReader } from "../encoding/reader.ts";
import { DEFAULT_LIMITS, type Limits } from "../limits.ts";
import type { InterfaceType, Method, StructType } from "../schema.ts";
import { BaseClient } from "./base_client.ts";
import { type CallRequest, type Hook, Payload } from "./hooks.ts";

/** The limits for reading what we wrote ourselves. A connection applies its own when it sends. */
const OWN_MESSAGE_LIMITS: Limits = {
  ...DEFAULT_LIMITS,
  messageSize: Infinity,
  traversal: Infinity,
  nesting: 1024,
};

/**
 * Converts single capabilities. Doing so takes the code that calls and the code that serves, and
 * both of those need a codec. client.ts therefore supplies these two functions.
 */
export interface CapabilityConverter {
  /** Makes a client, which takes over the reference to `hook`. */
  toClient(hook: Hook, type: InterfaceType): BaseClient;
  /** Gives a new reference to the hook for a client, an object to serve, or a promise of either. */
  toHook(capability: unknown, type: InterfaceType): Hook;
}

export class PayloadCodec {
  constructor(readonly converter: CapabilityConverter) {}

  /** Writes parameters or results. The capabilities in `value` stay the caller's own. */
  encode(type: StructType, value: unknown): Payload {
    const hooks: Hook[] = [];
    const addCapability = (capability: unknown, interfaceType: InterfaceType): number => {
      hooks.push(this.converter.toHook(capability, interfaceType));
      return hooks.length - 1;
    };
    try {
      const bytes = encodeInto(new MessageBuilder(sharedBytes), type, value ?? {}, addCapability);
      return new Payload(new MessageReader(bytes, OWN_MESSAGE_LIMITS).root, hooks);
    } catch (error) {
      for (const hook of hooks) hook.release();
      throw error;
    }
  }

  encodeRequest(method: Method, params: unknown): CallRequest {
    return {
      interfaceId: method.interfaceId,
      methodId: method.ordinal,
      params: this.encode(method.params, params),
    };
  }

  /**
   * Reads parameters or results. It only borrows the payload.
   *
   * @param newClients Each client that is made is added to this, even if reading then fails.
   * @param reusable Clients that exist already, by their index in the payload's table of
   * capabilities. Each is used once, in place of a new client, and is then removed from the map.
   */
  decode(
    payload: Payload,
    type: StructType,
    newClients: Disposable[],
    reusable?: Map<number, BaseClient>,
  ): Record<string, unknown> {
    const capability = (index: number, interfaceType: InterfaceType): BaseClient | null => {
      const existing = reusable?.get(index);
      if (existing && BaseClient.typeOf(existing).id === interfaceType.id) {
        reusable?.delete(index);
        return existing;
      }
      const hook = payload.hooks[index];
      if (!hook) return null;
      const client = this.converter.toClient(hook.hold(), interfaceType);
      newClients.push(client);
      return client;
    };
    payload.content.message.resetBudget();
    return decodeStruct(payload.content.struct(), type, { capability });
  }
}
