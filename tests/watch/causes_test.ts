// A stream names the failure that it met, also while the client is repeating the request for it.

import assert from "node:assert/strict";
import { connect, type Interceptor, watchTips } from "../../mod.ts";
import { eventually } from "../support/helpers.ts";
import { testWith } from "../support/needs.ts";
import { http, rawServer } from "../support/servers.ts";
import { observe } from "./observed.ts";

const BUSY = JSON.stringify({ id: null, error: { code: -32005, message: "Too busy" } });

testWith("permissions", "a stream that a rate limit holds up names the limit", async () => {
  await using server = rawServer(() => http(429, BUSY, "Retry-After: 600\r\n"));
  const passOn: Interceptor = (call, next) => next(call);
  await Promise.all([[], [passOn]].map(async (intercept) => {
    await using node = await connect({ url: server.url, user: "a", password: "b", intercept });
    await using refused = observe((options) => watchTips(node, options));
    await eventually(() => refused.cause);
    assert.match(refused.cause!.message, /^No reply to .* The last failure was: .*Too busy/);
  }));
});
