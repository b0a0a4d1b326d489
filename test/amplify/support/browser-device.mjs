import { Amplify } from "aws-amplify";
import { decodeJWT } from "aws-amplify/auth";
import { DataStore, initSchema, syncExpression } from "aws-amplify/datastore";
import { Hub } from "aws-amplify/utils";
import schema from "../../fixtures/amplify/blog.models.json";
import { deviceCommands } from "./device-commands.mjs";

window.device = deviceCommands(
  { Amplify, Hub, decodeJWT, DataStore, initSchema, syncExpression },
  structuredClone(schema),
);
