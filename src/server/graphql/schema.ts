import type { GraphQLSchema } from "graphql";
import { builder } from "./builder.ts";
import "./access.ts";
import "./badges.ts";
import "./collections.ts";
import "./containers.ts";
import "./entries.ts";
import "./files.ts";
import "./history.ts";
import "./insight.ts";
import "./models.ts";
import "./notices.ts";
import "./pages.ts";
import "./push.ts";
import "./queries.ts";
import "./records.ts";

export const schema: GraphQLSchema = builder.toSchema();
