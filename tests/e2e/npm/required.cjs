module.exports = require("@btc-toolkit/btc");
