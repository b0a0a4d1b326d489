import { ERROR_CODES } from "../../core/errors.ts";
import type { Builder } from "./builder.ts";

export type EnumRefs = ReturnType<typeof defineEnums>;

export function defineEnums(builder: Builder) {
  const ErrorCodeEnum = builder.enumType("ErrorCode", {
    description: "A failed operation has one of these in `errors[].extensions.code`.",
    values: ERROR_CODES,
  });
  const ContainerKindEnum = builder.enumType("ContainerKind", {
    values: ["RECORDS", "KEY_VALUE", "FILES"] as const,
  });
  const ConflictStrategyEnum = builder.enumType("ConflictStrategy", {
    values: ["AUTO_MERGE", "REJECT", "CLIENT_WINS", "CUSTOM"] as const,
  });
  const MergeRuleEnum = builder.enumType("MergeRule", {
    values: ["SERVER", "CLIENT", "MAX", "MIN", "SUM", "LIST", "SET"] as const,
  });
  const RoleEnum = builder.enumType("Role", { values: ["NONE", "VIEWER", "EDITOR", "OWNER"] as const });
  const BadgeEnum = builder.enumType("Badge", {
    values: ["SYNC_COMPLETE", "SYNC_IN_PROGRESS", "SYNC_FAILED"] as const,
  });

  return { ErrorCodeEnum, ContainerKindEnum, ConflictStrategyEnum, MergeRuleEnum, RoleEnum, BadgeEnum };
}
