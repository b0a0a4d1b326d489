export { addValues, isNumeric, subtractValues } from "./values/arithmetic.ts";
export { checkFields, checkName, checkValue, utf8Length } from "./values/check.ts";
export { canonicalJson, compareStrings, compareValues, equalityKey, valuesEqual } from "./values/compare.ts";
export { getField, isObject, Kind, kindOf, setField } from "./values/kind.ts";
export { decodeFields, decodeValue, encodeValue } from "./values/native.ts";
