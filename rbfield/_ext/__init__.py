"""The compiled classes and hot loops. Each .pxd file is the contract of its module."""
