@echo off
rem The Windows form of ./test.
setlocal
if not defined PYTHON set PYTHON=py
"%PYTHON%" "%~dp0scripts\launch.py" test %*
