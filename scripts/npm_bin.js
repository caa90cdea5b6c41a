#!/usr/bin/env node
// The `btc` and the `btc-codegen` of the npm package.

import { main } from "./lib/cli/main.js";
import { commandLine, exit } from "./lib/runtime/mod.js";

exit(await main(commandLine()));
