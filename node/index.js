"use strict";

const { Collection } = require("./lib/collection.js");
const { NearcutError } = require("./lib/native.js");
const { Reader, build, open } = require("./lib/reader.js");

module.exports = { Collection, NearcutError, Reader, build, open };
