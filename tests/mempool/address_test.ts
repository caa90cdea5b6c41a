// Where a client would subscribe. Nothing here opens a connection.

import assert from "node:assert/strict";
import type { NodeOptions } from "../../lib/config/options.ts";
import { resolveOptions } from "../../lib/config/resolve.ts";
import {
  checkMayDiscover,
  discoveredAddress,
  formatZmqAddress,
  namedAddress,
} from "../../lib/sources/zmq/address.ts";

const PROXY = "socks5h://127.0.0.1:1";

const targetOf = (url: string, options: NodeOptions = {}) =>
  resolveOptions({ url, user: "user", password: "password", ...options }).targets[0];

/** The node's URL, what the node has bound, and where to subscribe, if anywhere. */
const DISCOVERED: [string, string, string?][] = [
  ["http://127.0.0.1:2", "tcp://127.0.0.1:3", "tcp://127.0.0.1:3"],
  ["http://localhost:2", "tcp://127.0.0.1:3", "tcp://localhost:3"],
  ["http://192.0.2.1:2", "tcp://0.0.0.0:3", "tcp://192.0.2.1:3"],
  ["http://192.0.2.1:2", "tcp://192.0.2.1:3", "tcp://192.0.2.1:3"],
  ["http://[2001:db8::1]:2", "tcp://[::]:3", "tcp://[2001:db8::1]:3"],
  ["http://node.example:2", "tcp://*:3", "tcp://node.example:3"],
  ["http://node.example:2", "tcp://192.0.2.9:3", "tcp://node.example:3"],
  ["http://192.0.2.1:2", "tcp://192.0.2.9:3"],
  ["http://192.0.2.1:2", "tcp://127.0.0.1:3"],
  ["http://node.example:2", "tcp://127.0.0.1:3"],
  ["http://127.0.0.1:2", "tcp://other.example:3"],
  ["http://node.example:2", "ipc:///run/zmq.sock"],
  ["http://127.0.0.1:2", "ipc:///run/zmq.sock"],
  ["http://127.0.0.1:2", "tcp://127.0.0.1:70000"],
];
for (const [url, bound, expected] of DISCOVERED) {
  Deno.test(`a node at ${url} that has bound ${bound} leads to ${expected ?? "polling"}`, () => {
    const find = () => formatZmqAddress(discoveredAddress(targetOf(url), bound));
    if (expected === undefined) assert.throws(find, { name: "ConfigError" });
    else assert.equal(find(), expected);
  });
}

Deno.test("a publisher is not looked for behind TLS or a path, or when it is turned off", () => {
  assert.throws(() => checkMayDiscover(targetOf("https://node.example:2")), /TLS/);
  assert.throws(() => checkMayDiscover(targetOf("http://node.example:2/key")), /a path/);
  assert.throws(() => checkMayDiscover(targetOf("http://node.example:2", { zmq: false })), /off/);
});

Deno.test("a named wildcard is the node's host, and the node's proxy is the way there", () => {
  for (const zmq of ["tcp://0.0.0.0:3", "tcp://*:3", "tcp://node.example:3"]) {
    const target = targetOf("http://node.example:2", { zmq, proxy: PROXY });
    assert.equal(target.http?.proxy?.port, 1);
    const { proxy } = target.http;
    assert.deepEqual(namedAddress(target), { host: "node.example", port: 3, proxy });
  }
});

Deno.test("an option zmq that cannot work is refused at once", () => {
  const refuses = (options: NodeOptions, message: RegExp) =>
    assert.throws(() => targetOf("http://node.example:2", options), {
      name: "ConfigError",
      message,
    });
  const malformed = ["", "a:3", "tcp://a", "tcp://a:0", "tcp://a:65536", "ipc://", true, [
    "unix:a",
  ]];
  for (const zmq of malformed) refuses({ zmq: zmq as string }, /write tcp:\/\/host:port or/);
  refuses({ zmq: "tcp://abc.onion:3" }, /give Tor as a proxy/);
  refuses({ zmq: "tcp://abc.onion:3", proxy: "socks5://127.0.0.1:1" }, /give Tor as a proxy/);
  refuses({ zmq: "ipc:///run/zmq.sock", proxy: PROXY }, /socket file through a proxy/);
  const nodes = [{ url: "http://a.example:2" }, { url: "http://b.example:2" }];
  assert.throws(() => resolveOptions({ nodes, zmq: "tcp://a.example:3" }), /several nodes/);
});
