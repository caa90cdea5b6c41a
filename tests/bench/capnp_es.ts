// Service.add on capnp-es's own RPC, written as its compiler would write it.

// deno-lint-ignore-file no-explicit-any
import * as es from "capnp-es";
import { Message as RpcMessage } from "capnp-es/capnp/rpc";
import { DEFAULT_LIMITS } from "../../lib/capnp/limits.ts";
import { FrameDecoder } from "../../lib/capnp/encoding/frames.ts";
import { writeAll } from "../../lib/runtime/socket.ts";
import { Service } from "../capnp/fixtures/peer.ts";

const structOf = (bytes: number) =>
  class extends es.Struct {
    static override readonly _capnp = {
      displayName: "",
      id: "",
      size: new es.ObjectSize(bytes, 0),
    };
  };
const method = {
  ParamsClass: structOf(16),
  ResultsClass: structOf(8),
  interfaceId: Service.id,
  methodId: 0,
};

export async function dialCapnpEs(path: string) {
  const socket = await Deno.connect({ transport: "unix", path });
  const [decoder, buffer, frames] = [
    new FrameDecoder(DEFAULT_LIMITS),
    new Uint8Array(2 ** 16),
    [] as Uint8Array[],
  ];
  let writing = Promise.resolve();
  const connection = new es.Conn({
    sendMessage(message: any) {
      const bytes = new Uint8Array(message.segment.message.toArrayBuffer());
      writing = writing.then(() => writeAll(socket, bytes));
    },
    async recvMessage() {
      while (frames.length === 0) {
        frames.push(...decoder.push(buffer.subarray(
          0,
          await socket.read(buffer).catch(() => null) ?? await new Promise<never>(() => {}),
        )));
      }
      return new es.Message(frames.shift()!, false).getRoot(RpcMessage);
    },
    close() {},
  });
  const { client }: any = connection.bootstrap({
    Client: class {
      constructor(readonly client: unknown) {}
    },
  } as any);
  return {
    async add({ a, b }: { a: bigint; b: bigint }) {
      const paramsFunc = (
        params: any,
      ) => (es.utils.setInt64(0, a, params), es.utils.setInt64(8, b, params));
      return {
        sum: es.utils.getInt64(
          0,
          await new es.Pipeline(method.ResultsClass as any, client.call({ method, paramsFunc }))
            .struct() as any,
        ),
      };
    },
    [Symbol.asyncDispose]: () => writing.then(() => socket.close()),
  };
}
