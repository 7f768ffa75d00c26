"""PLS on a stack of samples: arrays in, arrays out. The stack axis is the last one."""
