"""The daily crop and soil-water models: functions of arrays that use no store, file or clock."""
