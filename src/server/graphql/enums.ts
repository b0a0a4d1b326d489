import { ERROR_CODES } from "../../core/errors.ts";
import { builder } from "./builder.ts";

export const ErrorCodeEnum = builder.enumType("ErrorCode", {
  description: "A failed operation has one of these in `errors[].extensions.code`.",
  values: ERROR_CODES,
});
export const ContainerKindEnum = builder.enumType("ContainerKind", {
  values: ["RECORDS", "KEY_VALUE", "FILES"] as const,
});
export const ConflictStrategyEnum = builder.enumType("ConflictStrategy", {
  values: ["AUTO_MERGE", "REJECT", "CLIENT_WINS", "CUSTOM"] as const,
});
export const MergeRuleEnum = builder.enumType("MergeRule", {
  values: ["SERVER", "CLIENT", "MAX", "MIN", "SUM", "LIST", "SET"] as const,
});
export const RoleEnum = builder.enumType("Role", { values: ["NONE", "VIEWER", "EDITOR", "OWNER"] as const });
export const BadgeEnum = builder.enumType("Badge", {
  values: ["SYNC_COMPLETE", "SYNC_IN_PROGRESS", "SYNC_FAILED"] as const,
});
